"""Loading what matching needs, in the same few statements for one entry as for thousands."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from typing import TypeVar
from uuid import UUID

from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import CharField, F, Func, Q, QuerySet, Value

from accounts.models import Account
from core.calendar import day_of
from invoicing.models import Invoice
from payments.matching.facts import Bill, Books, Customer, Receipt, Verdict
from payments.matching.numbers import NOT_IN_KEY, key_of, keys_in
from payments.matching.payers import Names
from payments.matching.verdict import LOOKS_ALIKE_WITHIN, RETURNED_WITHIN, judge
from payments.models import BankEntry, EntryState, Payment
from payments.statements.rows import BankRow

K = TypeVar("K")
V = TypeVar("V")

STANDS_FOR_PAYMENT = (EntryState.RECORDED, EntryState.LINKED)


def row_of(entry: BankEntry) -> BankRow:
    return BankRow(
        date=entry.booked_on,
        amount=entry.amount,
        currency=entry.currency_code,
        counterparty=entry.counterparty,
        counterparty_account=entry.counterparty_account,
        text=entry.text,
        bank_reference=entry.bank_reference,
        own_account=entry.own_account,
        is_return=entry.is_return,
    )


def verdicts_on(entries: Sequence[BankEntry]) -> list[Verdict]:
    """Judge open entries by the books as they are now, so that no suggestion is stale."""
    rows = [row_of(entry) for entry in entries]
    books, others = load_books(rows), settled_beside(entries)
    return [judge(row, books, others=others[entry.id]) for entry, row in zip(entries, rows, strict=True)]


def settled_beside(entries: Sequence[BankEntry]) -> dict[UUID, set[UUID]]:
    """Return for each entry those that are surely other money: the rest of its statement, and its identical twins."""
    near = Q(statement_id__in={each.statement_id for each in entries})
    near |= Q(fingerprint__in={each.fingerprint for each in entries})
    groups: dict[object, set[UUID]] = defaultdict(set)
    settled = BankEntry.objects.filter(near, state__in=STANDS_FOR_PAYMENT)
    for id, statement_id, fingerprint in settled.values_list("id", "statement_id", "fingerprint"):
        groups[statement_id].add(id)
        groups[fingerprint].add(id)
    return {each.id: groups[each.statement_id] | groups[each.fingerprint] for each in entries}


def load_books(rows: Sequence[BankRow]) -> Books:
    rows = [row for row in rows if row.amount > 0 or row.is_return]
    keys = {key for row in rows for key in keys_in(row.text)}
    key = Func(
        F("number"), Value(NOT_IN_KEY), Value(""), Value("g"), function="regexp_replace", output_field=CharField()
    )
    wanted = Q(key__in=keys) | Q(remaining__in={row.amount for row in rows if row.amount > 0})
    invoices = Invoice.objects.alias(key=key).filter(wanted)
    bills = [
        Bill(*each)
        for each in invoices.order_by(*Invoice.OLDEST_FIRST).values_list("id", "number", "account_id", "remaining")
    ]
    receipts = [
        Receipt(id, account_id, amount, day_of(paid_at), reference, frozenset(entry_ids or ()))
        for id, account_id, amount, paid_at, reference, entry_ids in _payments_near(rows)
        .annotate(entry_ids=ArrayAgg("bank_entries", filter=Q(bank_entries__state__in=STANDS_FOR_PAYMENT)))
        .order_by("-paid_at", "id")
        .values_list("id", "account_id", "amount", "paid_at", "reference", "entry_ids")
    ]
    # A payer is remembered by its settled entries, so undoing a wrong match forgets what that taught.
    payers = defaultdict(set)
    paid_from = BankEntry.objects.filter(
        counterparty_account__in={row.counterparty_account for row in rows} - {""}, state__in=STANDS_FOR_PAYMENT
    )
    for bank_account, account_id in paid_from.values_list("counterparty_account", "payment__account_id").distinct():
        payers[bank_account].add(account_id)
    # Read last, so that it holds the account of everything above.
    customers = {each[0]: Customer(*each) for each in Account.objects.values_list("id", "name", "currency_code")}
    return Books(
        customers=customers,
        names=Names({id: customer.name for id, customer in customers.items()}),
        bills_by_key=_grouped(bills, lambda bill: key_of(bill.number)),
        bills_by_remaining=_grouped(bills, lambda bill: bill.remaining),
        receipts_by_amount=_grouped(receipts, lambda receipt: receipt.amount),
        payers=payers,
    )


def _payments_near(rows: Sequence[BankRow]) -> QuerySet[Payment]:
    if not rows:
        return Payment.objects.none()
    reach = RETURNED_WITHIN if any(row.amount < 0 for row in rows) else LOOKS_ALIKE_WITHIN
    first = min(row.date for row in rows)
    since = first - min(reach + timedelta(days=1), first - first.min)
    near = Q(paid_at__date__gte=since) | Q(reference__in={row.bank_reference for row in rows} - {""})
    return Payment.objects.filter(near, is_reversed=False, amount__in={abs(row.amount) for row in rows})


def _grouped(values: Iterable[V], key: Callable[[V], K]) -> dict[K, list[V]]:
    groups = defaultdict(list)
    for value in values:
        groups[key(value)].append(value)
    return groups
