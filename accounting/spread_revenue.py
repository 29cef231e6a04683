"""Reading the documents behind revenue that is spread. Each function takes a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple
from uuid import UUID

from django.db.models import F

from accounting.spreading import ByMonth, Credit, Line, credited, invoiced
from core.calendar import Month
from core.db.bulk import InArray
from core.money import Currency
from invoicing.covers import Covers
from invoicing.models import CreditNoteLine, InvoiceLine, Mistake
from invoicing.product import all_products
from invoicing.values import ChargeType


class Billed(NamedTuple):
    """The charges of an invoice that share a journal line."""

    invoice_id: UUID
    type: str
    period: Month


def spread_types() -> list[str]:
    return [ChargeType.ONE_OFF.value, *(each.spread_type for each in all_products() if each.spread_type)]


def load_spreads(invoice_ids: Collection[UUID]) -> dict[Billed, dict[UUID, ByMonth]]:
    """Return the revenue by month of service, under the id of the invoice and of each of its credit notes.

    What is all earned in the month that the journal names is left out.
    """
    lines, currencies = _load_lines(invoice_ids)
    credits, spreads = _load_credits(lines), {}
    for key, own in lines.items():
        currency = currencies[key.invoice_id]
        spreads[key] = credited(own, credits[key], period=key.period, currency=currency)
        spreads[key][key.invoice_id] = invoiced(own, period=key.period, currency=currency)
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
    """A write-off changes no revenue, but it keeps the link to its line from the correction that takes its place."""
    invoice_ids = list({key.invoice_id for key in lines})
    stored = CreditNoteLine.objects.filter(InArray(F("note__invoice"), invoice_ids), amount__gt=0).order_by("id")
    columns = ("note__invoice", "type", "period", "note", "amount", "line", "note__is_write_off")
    credits: defaultdict[Billed, list[Credit]] = defaultdict(list)
    written_off: defaultdict[Billed, list[Line]] = defaultdict(list)
    for *billed, note_id, amount, line_id, is_write_off, mistake in stored.values_list(
        *columns, "note__correction__mistake"
    ):
        if (key := Billed(*billed)) not in lines:
            continue
        if is_write_off:
            written_off[key] += [line for line in lines[key] if line.id == line_id]
            continue
        if not line_id and written_off[key] and mistake not in (None, Mistake.PREMIUM):  # The others name no line.
            _, nearest = min((abs(line.amount - amount), place) for place, line in enumerate(written_off[key]))
            line_id = written_off[key].pop(nearest).id
        credits[key].append(Credit(note_id, amount, line_id))
    return credits
