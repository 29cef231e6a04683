"""Posting journal entries, each in the same transaction as its document."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from core.context import Context
from core.db.transactions import lock_name
from core.errors import Refused
from core.money import ZERO
from ledger.concessions import count_against_limit
from ledger.models import ClosedMonth, Entry, EntryKind, EntryLine

BOOKS = "books"  # An advisory lock: shared by postings, and exclusive while a month is closed.


class PostingLine(NamedTuple):
    ledger_account: str
    amount: Decimal
    period: Month | None = None
    tax_name: str = ""


def debit(ledger_account: str, amount: Decimal, period: Month | None = None) -> PostingLine:
    return PostingLine(ledger_account, amount, period)


def credit(ledger_account: str, amount: Decimal, period: Month | None = None) -> PostingLine:
    return PostingLine(ledger_account, -amount, period)


def mirror(legs: Iterable[PostingLine]) -> list[PostingLine]:
    return [leg._replace(amount=-leg.amount) for leg in legs]


class Posting(NamedTuple):
    kind: EntryKind
    account_id: UUID | None
    document_id: UUID
    on: date
    legs: Sequence[PostingLine]
    reference: str = ""
    invoice_id: UUID | None = None
    own_currency_code: str = ""  # Of a posting with no account.


def closed_through() -> Month | None:
    return ClosedMonth.objects.order_by("-month").values_list("month", flat=True).first()


def lock_open_month(day: date, *, field: str = "on") -> None:
    """Refuse a day in a closed month, and block closing until this transaction ends. Lock accounts first."""
    lock_name(BOOKS, shared=True)
    check_open(day, field=field)


def lock_first_open_day(day: date) -> date:
    """Return `day` or, if its month is closed, the first open day. It blocks closing as `lock_open_month` does."""
    lock_name(BOOKS, shared=True)
    closed = closed_through()
    return max(day, closed.next.first_day) if closed else day


def check_open(day: date, *, field: str = "on") -> None:
    closed = closed_through()
    if closed and day <= closed.last_day:
        message = f"{day} is in a closed month. Date it {closed.next.first_day} or later."
        raise Refused(message, field=field, code="MONTH_CLOSED")


def post(*postings: Posting, context: Context) -> list[Entry]:
    """Write an entry for each posting, with its legs summed by ledger account. Call `lock_open_month` first."""
    entries, lines = [], []
    for posting in postings:
        sums: defaultdict[tuple[str, Month | None, str], Decimal] = defaultdict(lambda: ZERO)
        for leg in posting.legs:
            sums[leg.ledger_account, leg.period, leg.tax_name] += leg.amount
        legs = [PostingLine(key, amount, period, tax) for (key, period, tax), amount in sums.items() if amount]
        entry = Entry(
            kind=posting.kind,
            account_id=posting.account_id,
            own_currency_code=posting.own_currency_code,
            document_id=posting.document_id,
            reference=posting.reference,
            invoice_id=posting.invoice_id,
            posted_on=posting.on,
            line_count=len(legs),
            **context.created,
        )
        entries.append(entry)
        own = [EntryLine(entry=entry, **leg._asdict()) for leg in sorted(legs, key=lambda leg: leg.amount < 0)]
        count_against_limit(entry, own, context=context)
        lines += own
    Entry.objects.bulk_create(entries)
    EntryLine.objects.bulk_create(lines)
    return entries
