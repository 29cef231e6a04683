"""The choices in a bank entry's forms."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import F, Q
from django.db.models.functions import Abs

from core.calendar import around
from payments.bank.cash import unlinked_cash_lines
from payments.matching.duplicates import CLEARS_WITHIN
from payments.models import BankEntry, EntryState, Payment, Refund

Choices = list[tuple[UUID, str]]
_MOST = 100


class Ids(forms.TypedMultipleChoiceField):
    """Accepts any id, as the choices may have changed since the form loaded. The service checks them."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(coerce=UUID, error_messages={"required": "Choose at least one."}, **kwargs)

    def valid_value(self, value: str) -> bool:
        return True


def to_link(entry: BankEntry) -> Choices:
    """Return the unlinked cash postings, the nearest in amount first, and then the newest."""
    lines = unlinked_cash_lines().filter(
        Q(amount__gt=0) if entry.amount > 0 else Q(amount__lt=0),
        Q(amount=entry.amount) | Q(entry__posted_on__range=around(entry.booked_on, CLEARS_WITHIN)),
        entry__account__currency_code=entry.currency_code,
    )
    distance = Abs(F("amount") - entry.amount)
    nearest = lines.select_related("entry__account").order_by(distance, "-entry__posted_on", "id")
    postings = [(line.entry, entry.currency.format(line.amount)) for line in nearest[:_MOST]]
    return [(each.id, f"{each.account}: {amount} on {each.posted_on}, {each}") for each, amount in postings]


def to_reverse(entry: BankEntry, *, chosen: str | None) -> Choices:
    """Return payments or refunds, those before the entry first, then the nearest in amount: a bank may add a charge."""
    model, day = (Payment, "paid_at__date") if entry.amount < 0 else (Refund, "refunded_on")
    payments_or_refunds = model.objects.filter(via_stripe=False).select_related("account")
    unreversed = payments_or_refunds.filter(account__currency_code=entry.currency_code, is_reversed=False)
    is_later, distance = Q(**{f"{day}__gt": entry.booked_on}), Abs(F("amount") - abs(entry.amount))
    in_order = unreversed.alias(is_later=is_later).order_by("is_later", distance, f"-{day}", "id")
    offered: list[Payment | Refund] = list(in_order[:_MOST])
    with suppress(ValidationError):
        offered += unreversed.filter(id=chosen) if chosen else []
    return [(each.id, f"{each.account}: {each} {each.reference}") for each in dict.fromkeys(offered)]


def originals(entry: BankEntry) -> Choices:
    others = BankEntry.objects.filter(
        Q(amount__in=[entry.amount, entry.batch_total or entry.amount]) | Q(batch_total=entry.amount),
        currency_code=entry.currency_code,
        booked_on__range=around(entry.booked_on, CLEARS_WITHIN),
    ).exclude(Q(statement=entry.statement_id) | Q(state__in=[EntryState.COPY, EntryState.RETRACTED]))
    others = others.select_related("statement")[: 10 * _MOST]
    nearest = sorted(others, key=lambda each: abs(each.booked_on - entry.booked_on))
    return [(each.id, f"{each}, {each.counterparty} {each.text[:60]} ({each.statement})") for each in nearest[:_MOST]]
