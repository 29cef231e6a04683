"""Loading the data for matching, with the same number of queries for one entry as for thousands."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from uuid import UUID

from django.db.models import CharField, F, Func, Q, QuerySet, Value

from accounts.models import Account
from core.calendar import around
from invoicing.models import Invoice
from payments.bank.cash import cash_in_books
from payments.bank.transfers import transfers_of
from payments.matching.duplicates import CLEARS_WITHIN, SIMILAR_WITHIN
from payments.matching.evidence import gather_evidence, invoices_named
from payments.matching.index import NameIndex
from payments.matching.invoice_numbers import NOT_IN_KEY, key_of, keys_in
from payments.matching.match_entry import match_entry
from payments.matching.payouts import names_stripe
from payments.matching.returns import RETURNED_WITHIN
from payments.matching.values import Customer, InvoiceBalance, LedgerSnapshot, MatchResult, MovementType, Transfer
from payments.models import BankEntry, BankLink, EntryState, Payment
from payments.statements.rows import BankRow

_NOT_ORIGINALS = (EntryState.COPY, EntryState.IGNORED, EntryState.RETRACTED)


def match_entries(entries: Sequence[BankEntry]) -> list[MatchResult]:
    """Match entries against the current books, so that no suggestion is stale."""
    transfers, books = load_snapshot(entries)
    return [
        match_entry(each, books, doubts=entry.statement.doubts) for entry, each in zip(entries, transfers, strict=True)
    ]


def invoices_in(rows: Iterable[BankRow]) -> Q:
    """Select the invoices whose numbers the rows may hold."""
    return Q(key__in={key for row in rows for key in keys_in(row.text)})


def keyed_invoices() -> QuerySet[Invoice]:
    digits = F("number"), Value(NOT_IN_KEY), Value(""), Value("g")
    return Invoice.objects.alias(key=Func(*digits, function="regexp_replace", output_field=CharField()))


def load_snapshot(entries: Sequence[BankEntry], *, beside: UUID | None = None) -> tuple[list[Transfer], LedgerSnapshot]:
    """Return the entries as plain values, and the data to match them with.

    `beside` is a statement that has them all.
    """
    neighbours = _neighbours(entries, beside=beside)
    transfers = transfers_of([*entries, *neighbours])
    own = [transfers[entry.id] for entry in entries]
    originals = [transfers[entry.id] for entry in neighbours if entry.state not in _NOT_ORIGINALS]
    rows = [each.row for each in own]
    books = _invoices_and_payers(rows, also_named_in=[each.row for each in originals])
    _add_transfers(books, originals)
    _add_cash(books, rows)
    return own, books


def _neighbours(entries: Sequence[BankEntry], *, beside: UUID | None) -> list[BankEntry]:
    """Return the entries that these may be copies of, and those that are copies already."""
    amounts = {amount for entry in entries for amount in (entry.amount, entry.batch_total) if amount}
    days = {entry.booked_on for entry in entries}
    if not days:
        return []
    near = BankEntry.objects.filter(
        Q(amount__in=amounts) | Q(batch_total__in=amounts),
        booked_on__range=(around(min(days), SIMILAR_WITHIN)[0], around(max(days), SIMILAR_WITHIN)[1]),
        retracted_by=None,
    )
    if beside:
        near = near.exclude(lines__statement=beside)
    return list(near.order_by("created_at", "id"))


def _invoices_and_payers(rows: Sequence[BankRow], *, also_named_in: Sequence[BankRow]) -> LedgerSnapshot:
    amounts = {row.amount + row.fee for row in rows if row.amount > 0}
    rows = [*rows, *also_named_in]
    found = keyed_invoices().filter(invoices_in(rows) | Q(remaining__in=amounts)).order_by(*Invoice.OLDEST_FIRST)
    balances = found.values_list("id", "number", "account_id", "remaining", "written_off")
    invoices = [InvoiceBalance(*each) for each in balances]

    # Payers are learnt from current links, so undoing a wrong match also forgets its payer.
    payers, stripe_accounts = defaultdict(set), set()
    paid_from = BankLink.objects.filter(
        BankLink.CURRENT,
        amount__gt=0,
        entry__counterparty_account__in={row.counterparty_account for row in rows} - {""},
    )
    for bank_account, id in paid_from.values_list("entry__counterparty_account", "posting__account_id").distinct():
        if id:
            payers[bank_account].add(id)
        else:
            stripe_accounts.add(bank_account)
    # Read last, so that it includes the account of every row above.
    customers = {each[0]: Customer(*each) for each in Account.objects.values_list("id", "name", "currency_code")}

    by_key = defaultdict(list)
    open_invoices: dict[tuple[str, Decimal], dict[UUID, deque[InvoiceBalance]]] = defaultdict(
        lambda: defaultdict(deque)
    )
    for invoice in invoices:
        by_key[key_of(invoice.number)].append(invoice)
        open_invoices[customers[invoice.account_id].currency, invoice.remaining][invoice.account_id].append(invoice)
    names = NameIndex({id: customer.name for id, customer in customers.items()})
    return LedgerSnapshot(
        customers=customers,
        names=names,
        invoices_by_key=by_key,
        open_invoices=open_invoices,
        payers=payers,
        uses_stripe=any(map(names_stripe, rows)) and Payment.objects.filter(via_stripe=True).exists(),
        stripe_accounts=stripe_accounts,
    )


def _add_transfers(books: LedgerSnapshot, transfers: Iterable[Transfer]) -> None:
    for transfer in transfers:
        row, evidence = transfer.row, gather_evidence(transfer.row, books)[0]
        # An entry with no evidence of its payer may be a copy of any, whichever account finance chose for it.
        accounts = {*evidence, *filter(None, [transfer.account_id])} if evidence else set()
        day, named = row.date.toordinal(), invoices_named(evidence)
        books.transfers.add(transfer, (row.currency, row.amount, day), accounts=accounts, invoices=named)
        if row.batch_total is not None:
            books.transfers.add(transfer, (row.currency, row.batch_total, day), accounts=(), invoices=())


def _add_cash(books: LedgerSnapshot, rows: Sequence[BankRow]) -> None:
    incoming = [row for row in rows if row.amount > 0]
    amounts = {amount for row in incoming for amount in (row.amount, row.amount + row.fee)}
    accounts = {invoice.account_id for invoices in books.invoices_by_key.values() for invoice in invoices}
    since = around(min((row.date for row in incoming), default=date.max), CLEARS_WITHIN)[0]
    for movement in cash_in_books(amounts=amounts, accounts=accounts, since=since, linked_too=False):
        if movement.amount > 0 and (customer := books.customers.get(movement.account_id)):
            about = {"accounts": [movement.account_id], "invoices": movement.invoice_ids}
            books.unlinked.add(
                movement, (customer.currency, movement.amount), **about, names_them=movement.names_invoices
            )
            if movement.invoice_ids and not (movement.is_linked or movement.reversed_amount):
                books.unlinked.add(movement, (customer.currency, None), **about, names_them=True)

    back = [row for row in rows if row.amount < 0 or row.is_return]
    amounts = {abs(amount) for row in back for amount in (row.amount, row.amount + row.fee)}
    accounts = {id for row in back for id in gather_evidence(row, books)[0]}
    since = around(min((row.date for row in back), default=date.max), RETURNED_WITHIN)[0]
    for movement in cash_in_books(amounts=amounts, accounts=accounts, since=since, linked_too=True):
        if movement.kind != MovementType.RETURNED_REFUND and (customer := books.customers.get(movement.account_id)):
            about = {"accounts": [movement.account_id], "invoices": movement.invoice_ids}
            for amount in {None, movement.left, abs(movement.amount)}:
                books.returnable.add(movement, (customer.currency, amount), **about, names_them=movement.names_invoices)
