"""Giving a reseller a discount, and ending one."""

from collections.abc import Collection
from decimal import Decimal
from functools import partial
from typing import Any, Unpack
from uuid import UUID

from accounts.locking import lock_with_account
from accounts.models import Dealer
from accounts.services.sources import get_sources
from approvals.changes import Change, Term, exact_text
from approvals.gate import approvable, propose
from core.calendar import Month
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Refused
from core.ids import new_id
from core.money import decimals_of
from invoicing.corrections.effect import Effect
from invoicing.values import ChargeType
from pricing.models import Discount
from products.resellers.corrections.contract_change import AlreadyCharged, ChangeOptions, changing_contract
from products.resellers.subscriptions import lock_reseller

DISCOUNTED_TYPES = (ChargeType.SETUP, ChargeType.SUBSCRIPTION, ChargeType.USAGE)
_MOST_FIRST_MONTHS = 1200


@service
@approvable("discount.add", "Add a discount")
def add_discount(
    *,
    id: UUID | None = None,
    account_id: UUID,
    name: str,
    percent: Decimal,
    from_month: Month,
    through_month: Month | None = None,
    charge_types: Collection[str] | None = None,
    dealer_id: UUID | None = None,
    source_id: UUID | None = None,
    first_months: int | None = None,
    context: Context,
    **options: Unpack[ChangeOptions],
) -> tuple[Discount, Effect]:
    content: dict[str, Any] = {"account_id": account_id, "name": name, "percent": percent}
    content |= {"from_month": from_month, "through_month": through_month, "charge_types": _in_order(charge_types)}
    content |= {"dealer_id": dealer_id, "source_id": source_id, "first_months": first_months}
    if repeat := find_repeat(Discount, id, content):
        return repeat, Effect(options.get("dry_run", False))
    reseller = lock_reseller(account_id)
    if not id and (same := Discount.objects.filter(**content).first()):  # A second would change no amount.
        return same, Effect(options.get("dry_run", False))
    discount = Discount(id=id or new_id(), **content, **context.created)
    discount.account = reseller
    _check(discount)
    with changing_contract(reseller, discount, since=from_month, context=context, **options) as effect:
        discount.save(force_insert=True)
        propose(partial(_for_approval, discount), context=context)
    return discount, effect


@service
@approvable("discount.end", "End a discount")
def end_discount(
    *, discount_id: UUID, through_month: Month, context: Context, **options: Unpack[ChangeOptions]
) -> tuple[Discount, Effect]:
    """Set a discount's last month. One that is ended before its start never applied."""
    account, discount = lock_with_account(Discount, discount_id)
    old = discount.through_month
    if through_month == old:
        return discount, Effect(options.get("dry_run", False))
    since = max(discount.from_month, min(through_month, old or through_month).next)
    was = Term("wasThrough", "Was through", str(old or "No end"), str(old) if old else None)
    try:
        with changing_contract(account, discount, since=since, context=context, **options) as effect:
            discount.through_month = through_month
            discount.save(update_fields=["through_month"])
            propose(partial(_for_approval, discount, was), context=context)
    except AlreadyCharged as refusal:
        month, advice = refusal.month, f"The earliest month allowed is {refusal.month}."
        if old and old < through_month:
            advice = f"Add a new discount instead: the earliest month allowed is {month.next}."
        raise AlreadyCharged(month, field="through_month", advice=advice) from None
    return discount, effect


def _in_order(charge_types: Collection[str] | None) -> list[str]:
    given = set(DISCOUNTED_TYPES if charge_types is None else charge_types)
    if not given or not given.issubset(DISCOUNTED_TYPES):
        raise Refused(f"Choose one or more of {', '.join(DISCOUNTED_TYPES)}.", field="charge_types")
    return [each.value for each in DISCOUNTED_TYPES if each in given]


def _check(discount: Discount) -> None:
    percent, first, last = discount.percent, discount.from_month, discount.through_month
    if not discount.name.strip():
        raise Refused("A discount needs a name, which its lines print.", field="name")
    if not 0 < percent <= 100 or decimals_of(percent) > 2:
        raise Refused(f"Give a percent above 0 and at most 100, with up to 2 decimals, not {percent}.", field="percent")
    if last and last < first:
        raise Refused(f"The discount would end with {last}, before it starts in {first}.", field="through_month")
    if discount.first_months is not None and not 1 <= discount.first_months <= _MOST_FIRST_MONTHS:
        raise Refused(f"Give 1 to {_MOST_FIRST_MONTHS:,} months, not {discount.first_months}.", field="first_months")
    dealers = Dealer.objects.filter(account=discount.account_id, cancelled_at=None)
    if discount.dealer_id and not dealers.filter(id=discount.dealer_id).exists():
        raise Refused(f"That is not one of the dealers of {discount.account}.", field="dealer_id")
    if discount.source_id:
        get_sources([discount.source_id], field="source_id")
        if ChargeType.SUBSCRIPTION not in discount.charge_types:
            message = f"Only subscriptions are charged by source. Include {ChargeType.SUBSCRIPTION}, or name no source."
            raise Refused(message, field="source_id")


def _for_approval(discount: Discount, *more: Term) -> Change:
    def optional(key: str, heading: str, shown: object, value: object, otherwise: str) -> Term:
        return Term(key, heading, str(shown or otherwise), str(value) if value else None)

    terms = [
        Term.of("discount", "Discount", discount.name),
        Term("percent", "Off", f"{exact_text(discount.percent)}%", exact_text(discount.percent)),
        Term.of("types", "Of", ", ".join(discount.charge_types)),
        optional("dealer", "Dealer", discount.dealer, discount.dealer_id, "All"),
        optional("source", "Source", discount.source, discount.source_id, "All"),
        optional("firstMonths", "First months", discount.first_months, discount.first_months, "No limit"),
        Term.of("from", "From", str(discount.from_month)),
        optional("through", "Through", discount.through_month, discount.through_month, "No end"),
        *more,
    ]
    return Change(table="Discounts", record_id=discount.id, account=discount.account, terms=terms, is_price=True)
