"""Earned revenue and the month's entry, as tables. An entry point calls `prepare_month` first."""
