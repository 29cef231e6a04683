"""Changing the price of days that are already charged."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, Unpack
from uuid import UUID

from accounts.locking import lock_with_account
from accounts.models import Source
from approvals.gate import approvable
from core.calendar import Month, day_of
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Refused
from core.ids import new_id
from invoicing.corrections.corrector import Corrector, Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import Mistake
from pricing.kinds import PriceType
from pricing.models import Price
from pricing.terms import terms_of
from pricing.tiers import Tiers
from products.resellers.billing.scope import Scope
from products.resellers.billing.waived_usage import record_waived_rows
from products.resellers.corrections.reopen import reopen_months
from products.resellers.price_book import store_version
from products.resellers.services.prices import check_source
from products.resellers.subscriptions import lock_reseller
from products.resellers.warnings import stored_price_warnings


@service
@approvable("price.correct", "Correct a price")
def correct_price(
    *,
    price_id: UUID,
    amount: Decimal | None = None,
    tiers: Tiers | None = None,
    dates: Mapping[str, datetime | None] | None = None,
    charge_existing_dealers: bool | None = None,
    context: Context,
    **options: Unpack[Options],
) -> tuple[Price, Effect]:
    """Replace a mistyped version by a linked one. `dates` may hold another `starts_at` or `requested_end_at`."""
    _, wrong = lock_with_account(Price, price_id)
    if wrong.cancelled_at:
        raise Refused("This version was cancelled or corrected already. Correct the one that is in its place.")
    fields: dict[str, Any] = {
        name: getattr(wrong, name) for name in ("amount", "tiers", "starts_at", "requested_end_at")
    }
    changes = {
        **(dates or {}),
        **(terms_of(wrong.type, amount, tiers) if amount is not None or tiers or not dates else {}),
    }
    if fields | changes == fields:
        raise Refused("That is the price which this version has. Give the right one.", field="amount")
    right = Price(
        account=wrong.account,
        type=wrong.type,
        source=wrong.source,
        corrects=wrong,
        original_id=wrong.original_id or wrong.id,
        **fields | changes,
        **context.created,
    )
    with correcting(Mistake.PRICE, context=context, **options) as corrector:
        _store(corrector, right, subject=wrong, charge_existing_dealers=charge_existing_dealers)
    return right, corrector.effect


@service
@approvable("price.backdate", "Apply a price to charged days")
def apply_price_to_charged(
    *,
    id: UUID | None = None,
    account_id: UUID,
    type: str,
    source_id: UUID | None = None,
    amount: Decimal | None = None,
    tiers: Tiers | None = None,
    starts_at: datetime,
    requested_end_at: datetime | None = None,
    charge_existing_dealers: bool | None = None,
    context: Context,
    **options: Unpack[Options],
) -> tuple[Price, Effect]:
    """Add a version as if it had been entered on time: the charges of its days are cancelled and recalculated."""
    content = {"account_id": account_id, "type": type, "source_id": source_id, **terms_of(type, amount, tiers)}
    content |= {"starts_at": starts_at, "requested_end_at": requested_end_at}
    repeat = find_repeat(Price, id, content | {"cancelled_at": None})
    lock_reseller(account_id)
    check_source(type, source_id, Source.objects.in_bulk([source_id] if source_id else []))
    price = repeat or Price(id=id or new_id(), **content, **context.created)
    with correcting(Mistake.PRICE_DATES, context=context, **options) as corrector:
        if not repeat:
            _store(corrector, price, subject=price, charge_existing_dealers=charge_existing_dealers)
    return price, corrector.effect


def _store(corrector: Corrector, price: Price, *, subject: Price, charge_existing_dealers: bool | None) -> None:
    correction = corrector.begin(price.account, subject=subject)
    since = Month.of(day_of(min(price.starts_at, subject.starts_at)))
    scope = Scope(account=price.account, since=since, price=(price.type, price.source_id))
    record_waived_rows(price.account_id, scope.charges(PriceType.PER_RECORD))
    store_version(price, is_correction=True, charge_existing_dealers=charge_existing_dealers, context=corrector.context)
    corrector.effect.problems.extend(stored_price_warnings(price, today=corrector.context.today))
    reopen_months(corrector, correction, scope)
