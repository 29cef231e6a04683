"""The customers' own site."""
