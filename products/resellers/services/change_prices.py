"""Changing a list's or many resellers' prices by a percentage, and trying that first."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from decimal import Decimal
from typing import Any, NamedTuple, Unpack, cast
from uuid import UUID

from django.db.models import Max
from django.db.models.functions import Coalesce

from approvals.gate import approvable, exempt
from core.calendar import Month
from core.context import Context
from core.db.transactions import service, snapshot
from core.errors import Refused
from invoicing.charges.due import counting_unbilled
from invoicing.corrections.corrector import Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import Charge, Mistake
from pricing.loading import load_prices_of
from pricing.models import Price
from products.resellers.billing.scope import CHARGE_TYPES
from products.resellers.corrections.contract_change import AlreadyCharged, ChangeOptions
from products.resellers.price_book import PriceBook
from products.resellers.price_changes import ChangedPrice, PriceChange
from products.resellers.price_owners import Owners, lock_owners, read_owners
from products.resellers.services.correct_price import store_as_correction
from products.resellers.trying.changes import with_price
from products.resellers.trying.impact import Impact, impact


class ChangedPrices(NamedTuple):
    prices: Sequence[ChangedPrice]
    effect: Effect
    impact: Sequence[Impact] = ()  # Only in a dry run.


def change_prices(
    *,
    price_list_id: UUID | None = None,
    account_ids: Collection[UUID] = (),
    percent: Decimal,
    from_month: Month,
    types: Collection[str] | None = None,
    context: Context,
    **options: Unpack[ChangeOptions],
) -> ChangedPrices:
    """Add a version to each price that is in force on the month's 1st, or to none.

    A dry run only reads, unless it is applied to what is charged: that correction is made, and rolled back.
    """
    change = PriceChange(price_list_id, sorted(set(account_ids)), percent, from_month, types and sorted(set(types)))
    change.check()
    if not options.get("dry_run"):
        return _store(**change._asdict(), context=context, **options)
    is_correction = options.get("apply_to_charged", False)
    tried = _try(change, is_correction=is_correction, context=context)
    if is_correction:
        tried = tried._replace(effect=_store(**change._asdict(), context=context, **options).effect)
    tried.effect.problems += [warning for each in tried.impact for warning in each.warnings]
    return tried


@snapshot()
def _try(change: PriceChange, *, is_correction: bool, context: Context) -> ChangedPrices:
    owners = read_owners(account_ids=change.account_ids, list_ids=[change.price_list_id])
    changed, warnings = change.plan(owners, context=context)
    new, month = [each.new for each in changed], change.from_month
    if not is_correction:
        with exempt():
            _checked(new, owners, from_month=month, context=context)
    resellers = sorted(owners.resellers.values(), key=lambda each: (each.name, each.id))
    if change.price_list_id:
        prices = load_prices_of(owners.resellers)
        resellers = [each for each in resellers if prices[each.id].list_in(month) == change.price_list_id]
    found = impact(resellers, with_price(*new), from_month=month, today=context.today)
    return ChangedPrices(changed, Effect(is_dry_run=True, problems=warnings), found)


@service
@approvable("price.change_many", "Change many prices")
def _store(
    *,
    price_list_id: UUID | None,
    account_ids: Collection[UUID],
    percent: Decimal,
    from_month: Month,
    types: Collection[str] | None,
    apply_to_charged: bool = False,
    context: Context,
    **options: Any,
) -> ChangedPrices:
    owners = lock_owners(account_ids=account_ids, list_ids=[price_list_id])
    change = PriceChange(price_list_id, account_ids, percent, from_month, types)
    changed, warnings = change.plan(owners, context=context)
    new, subject = [each.new for each in changed], f"Prices changed by {percent.normalize():+f}% from {from_month}"
    if apply_to_charged:
        with correcting(Mistake.PRICE_DATES, context=context, **cast(Options, {"reason": "", **options})) as corrector:
            store_as_correction(corrector, new, owners, subject=subject, since=from_month)
        corrector.effect.problems += warnings
        return ChangedPrices(changed, corrector.effect)
    with ExitStack() as counting:
        for each in owners.resellers.values() if from_month <= Month.of(context.today) else ():
            counting.enter_context(counting_unbilled(each, subject, when=True, context=context))
        _checked(new, owners, from_month=from_month, context=context).save()
    return ChangedPrices(changed, Effect(is_dry_run=False, problems=warnings))


def _checked(prices: Sequence[Price], owners: Owners, *, from_month: Month, context: Context) -> PriceBook:
    """Return a book that holds the prices, unsaved."""
    book = PriceBook(prices, owners, context=context)
    try:
        for each in prices:
            book.put(each)
    except Refused as refusal:
        if refusal.code == "DAY_ALREADY_CHARGED":  # It names a day for one price, and this needs a month for all.
            raise AlreadyCharged(_last_charged(prices, owners) or from_month, field="from_month") from None
        refusal.field = "from_month"
        raise
    return book


def _last_charged(prices: Sequence[Price], owners: Owners) -> Month | None:
    """A month that is paid ahead has the price of the day on which it fell due."""
    types = {CHARGE_TYPES[each.type] for each in prices}
    charges = Charge.objects.filter(account__in=owners.resellers, type__in=types, cancelled_at=None)
    day = charges.aggregate(last=Max(Coalesce("due_on", "service_start")))["last"]
    return Month.of(day) if day else None
