from enum import StrEnum


class PriceType(StrEnum):
    SETUP = "Setup"
    SUBSCRIPTION = "MonthlySubscription"
    PER_RECORD = "PricePerRecord"


class PriceStatus(StrEnum):
    ACTIVE = "Active"
    DISABLED = "Disabled"
    SCHEDULED = "Scheduled"


def name_of_price(type: str, source_name: str | None) -> str:
    """Name a price as finance would: "Setup fee", "Base subscription", "Craigslist"."""
    names = {PriceType.SETUP: "Setup fee", PriceType.SUBSCRIPTION: "Base subscription"}
    return source_name or names.get(PriceType(type), "Price per record")
