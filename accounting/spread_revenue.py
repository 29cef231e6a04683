"""Reading the documents behind revenue that is spread. Each function takes a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.db.models import F

from accounting.recognition import Slice
from accounting.spreading import ByMonth, Credit, Line, credited, invoiced, negated
from core.calendar import Month
from core.db.bulk import InArray
from core.money import ZERO, Currency
from invoicing.covers import Covers
from invoicing.models import CreditNoteLine, InvoiceLine, Mistake
from invoicing.product import all_products
from invoicing.values import ChargeType
from ledger.models import EntryKind


class Document(NamedTuple):
    """An invoice, or its void or one of its credit notes."""

    kind: str
    id: UUID
    invoice_id: UUID


class Billed(NamedTuple):
    """The charges of an invoice that share a journal line."""

    invoice_id: UUID
    type: str
    period: Month


def spread_types() -> list[str]:
    return [ChargeType.ONE_OFF.value, *(each.spread_type for each in all_products() if each.spread_type)]


def spread_slices(posted: Mapping[Document, Sequence[Slice]]) -> Iterator[Slice]:
    """Yield each document's revenue by the months that earn it, given its lines in the journal."""
    spreads = _load_spreads({document.invoice_id for document in posted})
    for (kind, id, invoice_id), slices in posted.items():
        is_void, first = kind == EntryKind.VOID, slices[0]
        own = spreads.get(invoice_id if is_void else id, {})
        yield from (each for each in slices if Billed(invoice_id, each.source.type, each.month) not in own)
        for billed, months in own.items():
            source = first.source._replace(type=billed.type)
            for month, amount in (negated(months) if is_void else months).items():
                yield first._replace(source=source, month=month, amount=amount)


def _load_spreads(invoice_ids: Collection[UUID]) -> dict[UUID, dict[Billed, ByMonth]]:
    """Return what is spread, by the id of each invoice and of each of its credit notes."""
    lines, currencies = _load_lines(invoice_ids)
    credits = _load_credits(lines)
    spreads: defaultdict[UUID, dict[Billed, ByMonth]] = defaultdict(dict)
    for key, own in lines.items():
        currency = currencies[key.invoice_id]
        spreads[key.invoice_id][key] = invoiced(own, period=key.period, currency=currency)
        for note_id, change in credited(own, credits[key], period=key.period, currency=currency).items():
            spreads[note_id][key] = change
    return spreads


def first_covered_month(invoice_ids: Collection[UUID]) -> Month | None:
    lines, _ = _load_lines(invoice_ids)
    return min((line.covers.first for own in lines.values() for line in own), default=None)


def _load_lines(invoice_ids: Collection[UUID]) -> tuple[dict[Billed, list[Line]], dict[UUID, Currency]]:
    """Return the lines among which any is spread, and each invoice's currency."""
    stored = InvoiceLine.objects.filter(InArray(F("invoice"), list(invoice_ids)), charge__type__in=spread_types())
    of_charge = (f"charge__{name}" for name in ("type", "period", "amount", "arguments", "account__currency_code"))
    rows = list(stored.order_by("position").values_list("charge__account", "id", "invoice", *of_charge))
    accounts = {account_id for account_id, *_ in rows}
    terms = {each.spread_type: each.covered_months(accounts) for each in all_products() if each.spread_type}

    lines, currencies, spread = defaultdict(list), {}, set()
    for account_id, id, invoice_id, type, period, amount, arguments, code in rows:
        key, currencies[invoice_id] = Billed(invoice_id, type, period), Currency(code)
        if covers := terms.get(type, {}).get(account_id) or Covers.named_in(arguments):
            spread.add(key)
        lines[key].append(Line(id, amount, covers or Covers(period, period)))
    return {key: lines[key] for key in spread}, currencies


def _load_credits(lines: Mapping[Billed, list[Line]]) -> defaultdict[Billed, list[Credit]]:
    """The note that credits the rest of an invoice takes back all its lines, whichever it names.

    A write-off changes no revenue, but a correction that takes its place cannot link to the line that it links to.
    """
    of_invoice: defaultdict[UUID, list[Billed]] = defaultdict(list)
    for key in lines:
        of_invoice[key.invoice_id].append(key)
    stored = CreditNoteLine.objects.filter(InArray(F("note__invoice"), list(of_invoice))).order_by("id")
    of_note = ("note", "note__is_write_off", "note__correction__mistake", "note__invoice__subtotal")
    rows = stored.values_list("note__invoice", "type", "period", "amount", "line", *of_note)

    credits: defaultdict[Billed, list[Credit]] = defaultdict(list)
    written_off: defaultdict[Billed, list[Line]] = defaultdict(list)
    so_far: defaultdict[UUID, Decimal] = defaultdict(Decimal)
    for invoice_id, type, period, amount, line_id, note_id, is_write_off, mistake, subtotal in rows:
        key = Billed(invoice_id, type, period)
        if is_write_off:
            written_off[key] += [line for line in lines.get(key, ()) if line.id == line_id]
            continue
        if not line_id and written_off[key] and mistake not in (None, Mistake.PREMIUM):  # These two credit an amount.
            _, nearest = min((abs(line.amount - amount), place) for place, line in enumerate(written_off[key]))
            line_id = written_off[key].pop(nearest).id
        credits[key].append(Credit(note_id, amount, line_id))
        so_far[invoice_id] += amount
        for each in of_invoice[invoice_id] if so_far[invoice_id] == subtotal else ():
            credits[each] += [Credit(note_id, ZERO, line.id) for line in lines[each]]
    return credits
