from collections.abc import Collection
from dataclasses import dataclass, replace
from uuid import UUID

from django.db.models import Q, QuerySet

from accounts.models import Account, Subscription
from core.calendar import Month
from invoicing.models import Charge
from invoicing.values import ChargeType
from pricing.kinds import PriceType

CHARGE_TYPES: dict[str, ChargeType] = {
    PriceType.SETUP: ChargeType.SETUP,
    PriceType.SUBSCRIPTION: ChargeType.SUBSCRIPTION,
    PriceType.PER_RECORD: ChargeType.USAGE,
    PriceType.MINIMUM: ChargeType.TOP_UP,
}


@dataclass(frozen=True, kw_only=True)
class Scope:
    """Filters that select part of an account's billing. A field left as None does not filter."""

    account: Account
    since: Month | None = None
    through: Month | None = None
    dealer_ids: Collection[UUID] | None = None
    price: tuple[str, UUID | None] | None = None  # A type of price, and its source.

    def covers(self, type: PriceType) -> bool:
        return self.price is None or self.price[0] == type

    def of_dealers(self, column: str = "dealer") -> Q:
        return Q() if self.dealer_ids is None else Q(**{f"{column}__in": self.dealer_ids})

    def of_months(self, column: str) -> Q:
        ends = {f"{column}__gte": self.since, f"{column}__lte": self.through}
        return Q(**{lookup: month for lookup, month in ends.items() if month})

    def subscriptions(self) -> QuerySet[Subscription]:
        return Subscription.objects.filter(self.of_dealers(), account=self.account)

    def subscriptions_with_dealers(self) -> QuerySet[Subscription]:
        """For reading the dealers' columns too. Naming their account keeps the join from reading every dealer."""
        return self.subscriptions().filter(dealer__account=self.account)

    def usage_charges(self) -> QuerySet[Charge]:
        """Return the charges that may hold its dealers' records. That includes pooled ones, which have no dealer."""
        charges = replace(self, dealer_ids=None).charges(PriceType.PER_RECORD)
        return charges if self.dealer_ids is None else charges.filter(self.of_dealers() | Q(dealer=None))

    def charges(self, type: PriceType) -> QuerySet[Charge]:
        """Return the charges that count as made. A waived one does, which is why it is not charged again."""
        charges = Charge.objects.of_account(self.account, type=CHARGE_TYPES[type]).filter(cancelled_at=None)
        charges = charges.filter(self.of_dealers(), self.of_months("period"))
        if not self.covers(type):
            return charges.none()
        return charges.filter(source=self.price[1]) if self.price else charges
