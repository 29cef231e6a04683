"""The keys by which a reseller's charges name their wording. `products/resellers/wordings.py` has the words."""

SETUP = "setup"
SUBSCRIPTION = "month"
USAGE = "usage"
TOP_UP = "top_up"
