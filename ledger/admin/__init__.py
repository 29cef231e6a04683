from ledger.admin import codes, entries, months

__all__ = ["codes", "entries", "months"]
