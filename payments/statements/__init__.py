"""Readers of bank statements. They touch no database, and every format gives the same rows."""
