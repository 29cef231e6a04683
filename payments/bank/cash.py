"""Loading recorded payments, reversals and refunds for bank matching."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from uuid import UUID

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Abs, ExtractMonth

from core.calendar import day_of, start_of
from core.money import ZERO
from invoicing.models import Allocation
from ledger.chart import CASH
from ledger.models import Entry, EntryKind, EntryLine
from payments.matching.values import CashMovement, MovementType
from payments.models import BankLink, EntryState, Payment, PaymentMethod, Refund, Reversal
from payments.models.bank_links import is_linked

_KINDS: dict[str, MovementType] = {
    EntryKind.REVERSAL: MovementType.REVERSAL,
    EntryKind.REFUND: MovementType.REFUND,
    EntryKind.REFUND_REVERSAL: MovementType.RETURNED_REFUND,
}


def cash_lines() -> QuerySet[EntryLine]:
    return EntryLine.objects.filter(ledger_account=CASH)


def unlinked_cash_lines() -> QuerySet[EntryLine]:
    return cash_lines().exclude(Exists(BankLink.objects.filter(BankLink.STANDING, posting=OuterRef("entry_id"))))


def cash_in_books(
    *, amounts: Collection[Decimal], accounts: Collection[UUID] = (), since: date, linked_too: bool
) -> Iterator[CashMovement]:
    """Yield the cash movements with one of these amounts, in or out, or on one of these accounts, newest first by kind.

    A payment linked to a bank entry of another month is included even without `linked_too`, because the right entry may
    still arrive.
    """
    if amounts:
        yield from _payments(Q(amount__in=amounts) | Q(account__in=accounts), since=since, linked_too=linked_too)
        yield from _others(Q(size__in=amounts) | Q(entry__account__in=accounts), since=since, linked_too=linked_too)


def _payments(wanted: Q, *, since: date, linked_too: bool) -> Iterator[CashMovement]:
    reversals = Reversal.objects.filter(payment=OuterRef("id")).values("payment").annotate(sum=Sum("amount"))
    across_months = BankLink.objects.filter(
        BankLink.CURRENT,
        ~Q(entry__booked_on__month=ExtractMonth("posting__posted_on")),
        posting__document_id=OuterRef("id"),
        entry__state=EntryState.LINKED,
        entry__amount=F("amount"),
    )
    payments = Payment.objects.filter(wanted, via_stripe=False, paid_at__gte=start_of(since)).annotate(
        posting_id=Subquery(Entry.objects.filter(document_id=OuterRef("id"), kind=EntryKind.PAYMENT).values("id")),
        has_link=is_linked(),
        other_month=Subquery(across_months.values("entry__booked_on")),
        reversed_sum=Subquery(reversals.values("sum")),
        invoice_ids=Payment.allocated_invoice_ids(),
    )
    if not linked_too:
        payments = payments.filter(Q(has_link=False) | Q(other_month__isnull=False, reversed_sum=None))
    for each in payments.defer("notes").order_by("-paid_at", "id"):
        yield CashMovement(
            id=each.id,
            posting_id=each.posting_id,
            kind=MovementType.PAYMENT,
            account_id=each.account_id,
            amount=each.amount,
            on=day_of(each.paid_at),
            fee=each.bank_fee,
            reversed_amount=each.reversed_sum or ZERO,
            reference=each.reference,
            is_cheque=each.method == PaymentMethod.CHECK,
            is_linked=each.has_link,
            linked_across_months_to=each.other_month,
            invoice_ids=frozenset(each.invoice_ids),
            names_invoices=bool(each.requested_allocations),
        )


def _others(wanted: Q, *, since: date, linked_too: bool) -> Iterator[CashMovement]:
    document = OuterRef("entry__document_id")
    lines = (cash_lines() if linked_too else unlinked_cash_lines()).alias(size=Abs("amount"))
    rows = lines.filter(wanted, entry__kind__in=_KINDS, entry__posted_on__gte=since).annotate(
        has_link=is_linked("entry__document_id"),
        is_reversed=Exists(Refund.objects.filter(id=document, is_reversed=True)),
        invoice_ids=ArraySubquery(Allocation.objects.filter(credit__payment__reversals=document).values("invoice")),
    )
    for line in rows.select_related("entry").order_by("-entry__posted_on", "id"):
        assert line.entry.account_id
        yield CashMovement(
            id=line.entry.document_id,
            posting_id=line.entry_id,
            kind=_KINDS[line.entry.kind],
            account_id=line.entry.account_id,
            amount=line.amount,
            on=line.entry.posted_on,
            reversed_amount=abs(line.amount) if line.is_reversed else ZERO,
            reference=line.entry.reference,
            is_linked=line.has_link,
            invoice_ids=frozenset(line.invoice_ids),
            names_invoices=bool(line.invoice_ids),
        )
