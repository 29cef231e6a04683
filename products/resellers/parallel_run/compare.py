"""Pairing the earlier system's amounts with ours, as finely as its file allows."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import product
from pathlib import Path
from uuid import UUID

from accounts.models import Dealer
from core.calendar import Month
from core.db.transactions import snapshot
from core.errors import Refused
from core.money import Currency
from core.tables.fields import CellError
from imports.directory import Directory
from imports.outcome import Options
from products.resellers.models import Reseller
from products.resellers.parallel_run.ours import OurLine, work_out
from products.resellers.parallel_run.result import Comparison, Pair
from products.resellers.parallel_run.theirs import DEALER, BadRows, TheirRow, UnknownReseller, read_their_bills


@snapshot()
def compare_billing(*, path: Path, options: Options, today: date) -> Comparison:
    """Compare the file's months for every reseller, also those that it leaves out."""
    bills = read_their_bills(path, options)
    rows = [row for each in bills.rows.values() for row in each]
    if not rows:
        raise BadRows(bills.errors) if bills.errors else Refused("The file has no rows to compare.")
    found = Comparison(
        months=sorted({row.month for row in rows}),
        by_dealer=any(row.dealer for row in rows),
        by_type=any(row.type for row in rows),
        warnings=bills.warnings,
    )
    found.warnings += [
        f"{month} has not ended, so Duebook bills none of its usage yet."
        for month in found.months
        if today <= month.last_day
    ]
    for reseller in Reseller.objects.order_by("name", "id"):
        dealers, theirs = list(Dealer.objects.filter(account=reseller).order_by("id")), bills.rows.get(reseller.id, [])
        named = _find_dealers(theirs, dealers, bills.errors)
        ours = work_out(reseller, dealers, found.months, today=today)
        _pair(found, reseller.name, reseller.id, reseller.currency, theirs, named, ours)
    for whose, theirs in bills.rows.items():
        if isinstance(whose, UnknownReseller):
            _pair(found, whose.name, None, whose.currency, theirs, {}, ())
    if bills.errors:
        raise BadRows(bills.errors)
    return found


def _find_dealers(rows: Sequence[TheirRow], dealers: Sequence[Dealer], errors: list[CellError]) -> dict[str, Dealer]:
    """Return the known dealers by what the file calls them. A cancelled one is not known by its name."""
    directory, by_id, named = Directory("dealer", field="dealer"), {each.id: each for each in dealers}, {}
    for each in dealers:
        directory.add(each.id, "" if each.cancelled_at else each.name, each.external_id, label=each.name)
    for row in rows:
        try:
            if row.dealer and row.dealer not in named and (id := directory.look_up(row.dealer)):
                named[row.dealer] = by_id[id]
        except Refused as ambiguous:
            errors.append(CellError(row.number, DEALER.name, ambiguous.message))
    return named


def _pair(
    found: Comparison,
    name: str,
    id: UUID | None,
    currency: Currency,
    theirs: Sequence[TheirRow],
    named: Mapping[str, Dealer],
    ours: Iterable[OurLine],
) -> None:
    """Add one reseller's pairs. Each of our lines goes to the most specific row that covers it, or stands alone."""
    new = partial(Pair, reseller=name, reseller_id=id, currency=currency)
    pairs: dict[tuple[Month, UUID | str | None, str | None], Pair] = {}
    for row in theirs:
        known = named.get(row.dealer or "")
        dealer_id, dealer = (known.id, known.name) if known else (None, row.dealer)
        pair = pairs.setdefault(
            (row.month, dealer_id or dealer, row.type),
            new(month=row.month, dealer_id=dealer_id, dealer=dealer, type=row.type),
        )
        pair.theirs += row.amount
        pair.rows.append(row.number)
    for line in ours:
        covering = product([line.month], [line.dealer_id, None], [line.type, None])
        if not (key := next(filter(pairs.__contains__, covering), None)):
            dealer_id, dealer = (line.dealer_id, line.dealer) if found.by_dealer and line.dealer_id else (None, None)
            key = line.month, dealer_id, line.type if found.by_type else None
            pairs[key] = new(month=line.month, dealer_id=dealer_id, dealer=dealer, type=key[2])
        pairs[key].lines.append(line)
    for pair in sorted(pairs.values(), key=lambda each: (each.month, each.dealer or "", each.type or "")):
        pair.lines.sort(key=lambda line: (line.dealer, str(line.dealer_id), line.description))
        found.add(pair)
