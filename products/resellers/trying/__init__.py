"""Trying a change of contract on a reseller's last whole months. Nothing here writes, or takes a lock."""
