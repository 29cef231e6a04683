"""Throw-away servers and processes for tests."""
