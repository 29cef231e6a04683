"""Importing through the admin: upload, preview, confirm."""
