"""The colours of printed documents."""

INK = "1A202C"
MUTED = "5A6577"
ACCENT = "1F3A5F"
TINT = "EEF2F7"
RULE = "D5DBE4"
WHITE = "FFFFFF"
ALERT = "B42318"
