"""`duebook backup` and `duebook restore`. docs/operations.md describes the file."""
