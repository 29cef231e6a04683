"""Mail to accounts, as channels of the outbox."""
