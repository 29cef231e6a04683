"""Tables as files. `response` writes one and `reading` reads one, both in pieces, so that memory does not grow."""
