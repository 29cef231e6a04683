"""Webhooks, as a channel of the outbox."""
