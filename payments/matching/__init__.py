"""Deciding what a bank entry is, from plain values. Nothing here touches the database."""
