"""NATS JetStream, in and out. Only `feeds` and `channel` load at start-up, because the client is slow to import."""
