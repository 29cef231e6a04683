from enum import StrEnum

from django.utils.translation import gettext_noop


class PriceType(StrEnum):
    SETUP = "Setup"
    SUBSCRIPTION = "MonthlySubscription"
    PER_RECORD = "PricePerRecord"
    MINIMUM = "MinimumCommitment"


class TierScope(StrEnum):
    DEALER = "Dealer"
    RESELLER = "Reseller"  # The records of all its dealers are pooled.


class TermLength(StrEnum):
    MONTHLY = "Monthly"
    QUARTERLY = "Quarterly"
    ANNUAL = "Annual"

    @property
    def months(self) -> int:
        return {"Monthly": 1, "Quarterly": 3, "Annual": 12}[self]


class PriceStatus(StrEnum):
    ACTIVE = "Active"
    DISABLED = "Disabled"
    SCHEDULED = "Scheduled"


_NAMES = {
    PriceType.SETUP: gettext_noop("Setup fee"),
    PriceType.SUBSCRIPTION: gettext_noop("Base subscription"),
    PriceType.PER_RECORD: gettext_noop("Price per record"),
    PriceType.MINIMUM: gettext_noop("Minimum commitment"),
}


def name_of_price(type: str, source_name: str | None) -> str:
    """Name a price as finance would: "Setup fee", "Base subscription", "Craigslist"."""
    return source_name or _NAMES[PriceType(type)]
