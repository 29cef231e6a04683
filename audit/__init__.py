"""The audit trail: who changed what, when, through which door and why. PostgreSQL writes it, and nobody edits it."""
