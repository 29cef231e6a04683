"""A month's bank reconciliation: what the bank booked, what the books hold, and every item of the difference."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import Any

from django.db.models import Case, Exists, Min, OuterRef, Q, QuerySet, Subquery, Sum, When
from django.db.models.functions import Coalesce

from core.calendar import Month
from core.db.fields import AmountField
from core.money import ZERO, Currency
from ledger.models import Entry, EntryLine, currency_of
from payments.bank.cash import cash_lines, unlinked_cash_lines
from payments.models import BankEntry, BankLink, EntryState, Payment, PaymentMethod, Refund, Reversal
from payments.models.bank_links import is_linked


class Cause(Enum):
    OPEN = "At the bank, and not matched"
    TAKEN_BACK = "In the books, but the bank took it back"
    NOT_AT_BANK = "In the books, and on no statement"
    NO_CUSTOMERS = "At the bank, and no customer's money"
    OTHER_MONTH = "At the bank in one month, and in the books in another"
    NOT_BY_BANK = "Paid in cash or by card"
    REVERSED = "Entered and reversed, with no bank entry"

    @property
    def needs_work(self) -> bool:
        return self in (Cause.OPEN, Cause.TAKEN_BACK, Cause.NOT_AT_BANK)


_CAUSES: dict[str, Cause] = {
    EntryState.OPEN: Cause.OPEN,
    EntryState.DISMISSED: Cause.NO_CUSTOMERS,
    EntryState.IGNORED: Cause.NO_CUSTOMERS,
}


@dataclass(frozen=True)
class ReconcilingItem:
    """A reconciling item. `amount` is how much it makes the bank's total exceed the ledger's."""

    cause: Cause
    day: date
    amount: Decimal
    currency: Currency
    record: BankEntry | Entry
    who: str


@dataclass
class Reconciliation:
    currency: Currency
    bank: Decimal = ZERO
    books: Decimal = ZERO
    statements_from: date | None = None  # The first day of any statement in this currency.
    items: list[ReconcilingItem] = field(default_factory=list)
    earlier: list[ReconcilingItem] = field(default_factory=list)  # Of earlier months, and still on no statement.


def reconcile(month: Month) -> list[Reconciliation]:
    """Return one reconciliation per currency. In each, the ledger's total plus the items equals the bank's."""
    days = month.first_day, month.last_day
    firsts = dict(BankEntry.objects.values_list("currency_code").annotate(Min("booked_on")))
    at_bank = BankEntry.objects.filter(BankEntry.COUNTS, booked_on__range=days)
    bank = dict(at_bank.values_list("currency_code").annotate(Sum("amount")))
    posted = cash_lines().filter(entry__posted_on__range=days)
    books = dict(posted.values_list(currency_of("entry")).annotate(Sum("amount")))

    items, earlier = defaultdict(list), defaultdict(list)
    for item in [*_of_entries(days), *_of_postings(unlinked_cash_lines().filter(entry__posted_on__range=days))]:
        items[item.currency.code].append(item)
    since_first = Q(pk__in=[])
    for code, first in firsts.items():
        since_first |= Q(entry__account__currency_code=code, entry__posted_on__gte=first)
    for item in _of_postings(unlinked_cash_lines().filter(since_first, entry__posted_on__lt=month.first_day)):
        if item.cause == Cause.NOT_AT_BANK:
            earlier[item.currency.code].append(item)
    return [
        Reconciliation(
            Currency(code), bank.get(code, ZERO), books.get(code, ZERO), firsts.get(code), items[code], earlier[code]
        )
        for code in sorted({*bank, *books, *items, *earlier})
    ]


def _of_entries(days: tuple[date, date]) -> Iterator[ReconcilingItem]:
    links = BankLink.objects.filter(BankLink.STANDING, posting__posted_on__range=days)
    in_books = links.filter(entry=OuterRef("id")).values("entry").annotate(sum=Sum("amount")).values("sum")
    entries = BankEntry.objects.filter(Q(booked_on__range=days) | Q(id__in=links.values("entry")))
    counts = BankEntry.COUNTS & Q(booked_on__range=days)
    at_bank = Case(When(counts, then="amount"), default=ZERO, output_field=AmountField())
    differing = entries.annotate(difference=at_bank - Coalesce(Subquery(in_books), ZERO)).exclude(difference=0)
    for entry in differing.order_by("booked_on", "id"):
        cause = Cause.OTHER_MONTH
        if entry.retracted_by_id and entry.state != EntryState.RETRACTED:
            cause = Cause.TAKEN_BACK
        elif days[0] <= entry.booked_on <= days[1]:
            cause = _CAUSES.get(entry.state, cause)
        who = entry.counterparty or entry.text[:80]
        yield ReconcilingItem(cause, entry.booked_on, entry.difference, entry.currency, entry, who)


def _of_postings(lines: QuerySet[EntryLine]) -> Iterator[ReconcilingItem]:
    document = OuterRef("entry__document_id")
    payments = Payment.objects.filter(id=document), Payment.objects.filter(reversals=document)
    refunds = Refund.objects.filter(id=document), Refund.objects.filter(reversal=document)
    linked_reversals = Reversal.objects.filter(is_linked(), payment=OuterRef("id"))
    # A reversed document was entered in error if neither it nor its reversal has a bank entry.
    mistakes = [
        *(each.filter(~is_linked(), ~Exists(linked_reversals), is_reversed=True) for each in payments),
        *(each.filter(~is_linked(), ~is_linked("reversal"), is_reversed=True) for each in refunds),
    ]
    not_by_bank = [PaymentMethod.CASH, PaymentMethod.CREDIT_CARD]
    methods = [each.filter(method__in=not_by_bank) for each in (*payments, *refunds)]
    lines = lines.annotate(is_mistake=_any_of(mistakes), is_not_by_bank=_any_of(methods))
    for line in lines.select_related("entry__account").order_by("entry__posted_on", "id"):
        cause = Cause.REVERSED if line.is_mistake else Cause.NOT_BY_BANK if line.is_not_by_bank else Cause.NOT_AT_BANK
        posting = line.entry
        who = posting.account.name if posting.account else "Stripe"
        yield ReconcilingItem(cause, posting.posted_on, -line.amount, posting.currency, posting, who)


def _any_of(queries: Sequence[QuerySet[Any]]) -> Q:
    return Q(*map(Exists, queries), _connector=Q.OR)
