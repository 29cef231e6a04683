"""The resellers' part of `verify_books`: recalculate each month, and compare it with its charges."""

from collections.abc import Iterator

from accounts.models import Account, Dealer, Source
from core.money import ZERO
from invoicing.values import ChargeType
from pricing.kinds import name_of_price
from products.resellers.billing import cursor
from products.resellers.billing.scope import Scope
from products.resellers.corrections.recalculate import Item
from products.resellers.corrections.reopen import compare_months
from products.resellers.models import InheritedDifference, Resolution
from usage.models import MonthlyUsage


def verify_charges(account: Account) -> Iterator[str]:
    """Describe each difference. What a month owes must be charged in full, waived, or still ahead of the next run."""
    show, (next_month, next_top_up) = account.currency.format, cursor.position(account.id)
    to_read = set(MonthlyUsage.objects.filter(account=account, is_charged=False).values_list("dealer", "month"))
    changed, listed = {month for _, month in to_read}, _inherited_items(account)

    def next_run_reads(item: Item) -> bool:
        if item.type == ChargeType.USAGE:
            return (item.dealer_id, item.month) in to_read if item.dealer_id else item.month in changed
        if item.type == ChargeType.TOP_UP:
            return next_top_up is None or item.month >= next_top_up or item.month in changed
        return next_month is None or item.month >= next_month

    for found in compare_months(Scope(account=account), until=next_month and next_month.previous):
        for item, charges, owed in found.mischarged:
            charged = sum((each.amount for each in charges), ZERO)
            cause = f"but its dates, prices and usage make {show(owed)}"
            if charged == owed:
                cause = "by a price, a date or a count that does not hold"
            if item not in listed and not (item.type == ChargeType.TOP_UP and next_run_reads(item)):
                yield f"{_describe(item)} is charged {show(charged)}, {cause}."
        for item, amount in found.uncharged.items():
            if item not in listed and not next_run_reads(item):
                what = "is owed and has no price" if amount is None else f"owes {show(amount)} that is not charged"
                yield f"{_describe(item)} {what}, and no run will look at it."


def _inherited_items(account: Account) -> set[Item]:
    inherited = InheritedDifference.objects.filter(account=account, charge__cancelled_at=None, charge__isnull=False)
    columns = ("charge__type", "dealer_id", "charge__source_id", "charge__period")
    return {Item(*values) for values in inherited.exclude(resolution=Resolution.PUT_RIGHT).values_list(*columns)}


def _describe(item: Item) -> str:
    dealer = Dealer.objects.filter(id=item.dealer_id).first() if item.dealer_id else None
    source = Source.objects.get(id=item.source_id).name if item.source_id else None
    names: dict[str, str] = {ChargeType.USAGE: "Usage", ChargeType.TOP_UP: "The minimum top-up"}
    what = names.get(item.type) or name_of_price(item.type, source)
    return f"{what} of {dealer or 'all dealers'} in {item.month}"
