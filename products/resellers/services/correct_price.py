"""Changing the price of days that are already charged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any, Unpack
from uuid import UUID

from django.db.models import Q

from approvals.gate import approvable
from core.calendar import Month, day_of
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from invoicing.corrections.corrector import Corrector, Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import Mistake
from pricing.kinds import PriceType
from pricing.loading import load_prices_of
from pricing.models import Price
from pricing.tiers import Tiers
from products.resellers.billing.scope import Scope
from products.resellers.billing.waived_usage import record_waived_rows
from products.resellers.corrections.reopen import reopen_months
from products.resellers.models import Reseller
from products.resellers.price_book import PriceBook
from products.resellers.price_owners import Owners, lock_price
from products.resellers.services.prices import NewPrice, lock_and_build, new_terms
from products.resellers.warnings import stored_price_warnings
from usage.sums import lock_sums


@service
@approvable("price.correct", "Correct a price")
def correct_price(
    *,
    price_id: UUID,
    amount: Decimal | None = None,
    tiers: Tiers | None = None,
    tier_scope: str | None = None,
    dates: Mapping[str, datetime | None] | None = None,
    charge_existing_dealers: bool | None = None,
    context: Context,
    **options: Unpack[Options],
) -> tuple[Price, Effect]:
    """Replace a mistyped version by a linked one. `dates` may hold another `starts_at` or `requested_end_at`."""
    wrong, owners = lock_price(price_id)
    if wrong.cancelled_at:
        raise Refused("This version was cancelled or corrected already. Correct the one that is in its place.")
    fields: dict[str, Any] = {
        name: getattr(wrong, name) for name in ("amount", "tiers", "tier_scope", "starts_at", "requested_end_at")
    }
    if amount is None and not tiers and (dates or tier_scope):
        amount, tiers = wrong.flat_amount, wrong.tiers
    changes = {**(dates or {}), **new_terms(wrong, amount, tiers, tier_scope)}
    if fields | changes == fields:
        raise Refused("That is the price which this version has. Give the right one.", field="amount")
    right = Price(
        account=wrong.account,
        dealer=wrong.dealer,
        price_list=wrong.price_list,
        type=wrong.type,
        source=wrong.source,
        corrects=wrong,
        original_id=wrong.original_id or wrong.id,
        **fields | changes,
        **context.created,
    )
    with correcting(Mistake.PRICE, context=context, **options) as corrector:
        _store(corrector, right, owners, subject=wrong, charge_existing_dealers=charge_existing_dealers)
    return right, corrector.effect


@service
@approvable("price.backdate", "Apply a price to charged days")
def apply_price_to_charged(
    *,
    id: UUID | None = None,
    account_id: UUID | None = None,
    price_list_id: UUID | None = None,
    dealer_id: UUID | None = None,
    type: str,
    source_id: UUID | None = None,
    amount: Decimal | None = None,
    tiers: Tiers | None = None,
    tier_scope: str | None = None,
    starts_at: datetime,
    requested_end_at: datetime | None = None,
    charge_existing_dealers: bool | None = None,
    context: Context,
    **options: Unpack[Options],
) -> tuple[Price, Effect]:
    """Add a version as if it had been entered on time: the charges of its days are cancelled and recalculated."""
    new = NewPrice(
        id=id,
        account_id=account_id,
        price_list_id=price_list_id,
        dealer_id=dealer_id,
        type=type,
        source_id=source_id,
        amount=amount,
        tiers=tiers,
        tier_scope=tier_scope,
        starts_at=starts_at,
        requested_end_at=requested_end_at,
    )
    repeat = new.find_repeat()
    (built,), owners = lock_and_build([new], context=context)
    if isinstance(price := repeat or built, Refused):
        raise price
    with correcting(Mistake.PRICE_DATES, context=context, **options) as corrector:
        if not repeat:
            _store(corrector, price, owners, subject=price, charge_existing_dealers=charge_existing_dealers)
    return price, corrector.effect


def _store(
    corrector: Corrector, price: Price, owners: Owners, *, subject: Price, charge_existing_dealers: bool | None
) -> None:
    since = Month.of(day_of(min(price.starts_at, subject.starts_at)))
    store_as_correction(
        corrector, [price], owners, subject=subject, since=since, charge_existing_dealers=charge_existing_dealers
    )
    corrector.effect.problems.extend(stored_price_warnings(price, today=corrector.context.today))


def store_as_correction(
    corrector: Corrector,
    prices: Sequence[Price],
    owners: Owners,
    *,
    subject: object,
    since: Month,
    charge_existing_dealers: bool | None = None,
) -> None:
    """Store the versions, and correct once each reseller that they can reach."""
    by_holder = {each.holder_id: each for each in prices}.values()
    resellers = sorted({r for each in by_holder for r in _reached(each, owners, since=since)}, key=lambda r: r.id)
    corrections = [corrector.begin(each, subject=subject) for each in resellers]
    only = (prices[0].type, prices[0].source_id) if len(prices) == 1 else None
    scopes = [Scope(account=each, since=since, price=only) for each in resellers]
    if len(resellers) > 1 and scopes[0].covers(PriceType.PER_RECORD):  # Before the first credit note takes its number.
        lock_sums(Q(account__in=resellers, month__gte=since))
    for scope in scopes:
        record_waived_rows(scope.account.id, scope.charges(PriceType.PER_RECORD))
    book = PriceBook(prices, owners, is_correction=True, context=corrector.context)
    for each in prices:
        book.put(each, charge_existing_dealers=charge_existing_dealers)
    book.save()
    corrector.effect.is_change = True
    dealer_ids = [prices[0].dealer_id] if only and prices[0].dealer_id else None
    for correction, scope in zip(corrections, scopes, strict=True):
        reopen_months(corrector, correction, replace(scope, dealer_ids=dealer_ids))


def _reached(price: Price, owners: Owners, *, since: Month) -> list[Reseller]:
    """Leave out a list's members who had left it by `since`."""
    resellers = owners.reached_by(price)
    if not price.price_list_id:
        return resellers
    prices = load_prices_of([each.id for each in resellers])
    return [
        each
        for each in resellers
        if any(id == price.price_list_id and (not end or since < end) for id, _, end in prices[each.id].list_spans())
    ]
