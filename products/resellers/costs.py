"""What each dealer cost its reseller in a month, before tax. The rows add up to the month's standing charges."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from uuid import UUID

from django.db.models import Q, QuerySet, Sum
from django.utils.translation import get_language, gettext

from accounts.models import Account, Dealer
from core.calendar import Month
from core.db.transactions import snapshot
from core.money import ZERO
from core.tables.export.table import ExportField, ExportTable, ExportType
from invoicing.models import STANDING, Charge
from invoicing.values import ChargeType
from products.resellers.billing.pooling import read_shares

POOLED = Q(type=ChargeType.USAGE, dealer=None)
_COLUMNS: dict[str, str] = {
    ChargeType.SETUP: "setup",
    ChargeType.SUBSCRIPTION: "subscriptions",
    ChargeType.USAGE: "usage",
}


@dataclass
class Cost:
    """The four kinds of charge are before their discounts."""

    dealer_id: UUID | None = None
    name: str = ""
    setup: Decimal = ZERO
    subscriptions: Decimal = ZERO
    usage: Decimal = ZERO
    other: Decimal = ZERO
    discount: Decimal = ZERO
    amount: Decimal = ZERO

    def add(self, type: str, amount: Decimal, discount: Decimal) -> None:
        column = _COLUMNS.get(type, "other")
        setattr(self, column, getattr(self, column) + amount + discount)
        self.discount += discount
        self.amount += amount


@dataclass(frozen=True)
class PoolShare:
    records: int
    amount: Decimal
    discount: Decimal


def standing_charges(account: Account, month: Month) -> QuerySet[Charge]:
    return Charge.objects.filter(STANDING, account=account, period=month)


def share_pool(account: Account, month: Month) -> dict[UUID, PoolShare]:
    """Share a month's pooled usage among the dealers, by the records that its standing charges counted.

    The month is shared whole, not charge by charge: with 1,000 records included, a dealer whose 500 came late pays a
    third of the 50.00, not all of it. The order is by id, so that renaming a dealer moves no cent.
    """
    records, amount, discount = Counter[UUID](), ZERO, ZERO
    for shares, net, off in (
        standing_charges(account, month).filter(POOLED).values_list("shares", "amount", "discount_amount")
    ):
        records.update(read_shares(shares))
        amount, discount = amount + net, discount + off
    ids = sorted(records)
    weights = [Decimal(records[id]) for id in ids]
    amounts, discounts = (account.currency.apportion(whole, weights) for whole in (amount, discount))
    return {id: PoolShare(records[id], net, off) for id, net, off in zip(ids, amounts, discounts, strict=True)}


@snapshot()
def dealer_costs(account: Account, month: Month) -> list[Cost]:
    """Return a row for each dealer with a charge, by name, and last one for the charges that belong to no dealer."""
    costs: defaultdict[UUID | None, Cost] = defaultdict(Cost)
    pool, charges = share_pool(account, month), standing_charges(account, month)
    for id, share in pool.items():
        costs[id].add(ChargeType.USAGE, share.amount, share.discount)
    unshared = (charges.exclude(POOLED) if pool else charges).values_list("dealer_id", "type")
    for dealer_id, type, amount, discount in unshared.annotate(Sum("amount"), Sum("discount_amount")):
        costs[dealer_id].add(type, amount, discount)
    names = dict(Dealer.objects.filter(account=account).values_list("id", "name"))
    for dealer_id, cost in costs.items():
        cost.dealer_id, cost.name = dealer_id, names[dealer_id] if dealer_id else gettext("Account-wide charges")
    return sorted(costs.values(), key=lambda cost: (not cost.dealer_id, cost.name.casefold(), cost.dealer_id))


def total_of(costs: Iterable[Cost]) -> Cost:
    total = Cost()
    for cost in costs:
        for name in _amounts():
            setattr(total, name, getattr(total, name) + getattr(cost, name))
    return total


def _amounts() -> dict[str, str]:
    return {
        "amount": gettext("Amount"),
        "setup": gettext("Setup"),
        "subscriptions": gettext("Subscriptions"),
        "usage": gettext("Usage"),
        "other": gettext("Other charges"),
        "discount": gettext("Discount"),
    }


def cost_fields() -> list[ExportField]:
    return [
        ExportField("dealerId", gettext("Dealer id"), ExportType.ID, may_be_empty=True),
        ExportField("name", gettext("Name")),
        *(ExportField(name, heading, ExportType.MONEY) for name, heading in _amounts().items()),
        ExportField("currency", gettext("Currency"), ExportType.CODE),
        ExportField("billingPeriod", gettext("Month"), ExportType.CODE),
    ]


def costs_table(account: Account, month: Month) -> ExportTable:
    """The costs as a file, headed in the active language."""
    currency, amounts = account.currency, _amounts()
    rows = [
        [
            str(cost.dealer_id) if cost.dealer_id else None,
            cost.name,
            *(currency.exact(getattr(cost, name)) for name in amounts),
            currency.code,
            str(month),
        ]
        for cost in dealer_costs(account, month)
    ]
    return ExportTable(
        title=gettext("Costs"), file_name=f"costs-{month}", fields=cost_fields(), rows=rows, language=get_language()
    )
