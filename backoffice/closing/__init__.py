"""Closing a month in the admin: its checklist, and the page that leads through it."""
