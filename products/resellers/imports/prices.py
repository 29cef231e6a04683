"""Versions of resellers' flat prices. One is identified by its reseller, type, source and start."""

from collections.abc import Hashable
from datetime import datetime
from decimal import Decimal
from functools import partial
from uuid import UUID

from accounts.services.sources import create_source
from core.calendar import ONE_DAY
from core.errors import Refused
from core.tables.fields import ColumnSpec, ColumnType
from imports import directory
from imports.columns import ImportColumn, api_column, lookup_column
from imports.ends import ENDS, endless_cells, ends_as_text
from imports.job import ImportKind, ImportRow, Job, batches, without_savepoint
from imports.repeats import check_same
from invoicing.services.schedule import next_billing_day
from pricing.loading import load_prices_of
from pricing.models import Price
from products.resellers.api.prices import PriceRequestSerializer
from products.resellers.imports.lookups import RESELLER, reseller_currencies, reseller_directory, source_directory
from products.resellers.services.prices import NewPrice, add_prices
from products.resellers.warnings import gaps_after

_api = partial(api_column, PriceRequestSerializer())
_END = ImportColumn(
    field=ColumnSpec("effective to", ColumnType.INSTANT, required=False, resembles=ENDS), argument="requested_end_at"
)


def _import(job: Job) -> None:
    resellers, sources = reseller_directory(), source_directory()
    job.currencies |= reseller_currencies()
    ends = ends_as_text(job, _END.name)
    endless = endless_cells(ends, _END.name)
    lines = list(job.read(endless, account_id=lambda row: resellers.find(row["account_id"])))
    job.lock(line.arguments["account_id"] for line in lines)
    stored = Price.objects.filter(account__in=job.accounts, cancelled_at=None)
    known = {_key(each): _terms(each.flat_amount, each.requested_end_at) for each in stored}
    added: list[Price] = []
    for batch in batches(lines):
        new: list[tuple[ImportRow, NewPrice]] = []
        for line in batch:
            try:
                price = _read(job, line, sources, end_text=ends.get(line.number, ""))
                terms = _terms(price.amount, price.requested_end_at)
                if known.setdefault(_key(price), terms) is terms:
                    new.append((line, price))
                else:
                    check_same("This version of the price", stored=known[_key(price)], given=terms)
                    job.settle(line, False)
            except Refused as refusal:
                job.settle(line, refusal)
        results = add_prices([price for _, price in new], context=job.context)
        for (line, _), result in zip(new, results, strict=True):
            job.settle(line, result if isinstance(result, Refused) else True)
        added += [each for each in results if isinstance(each, Price)]
    _warn_of_gaps(job, added)


def _read(job: Job, line: ImportRow, sources: directory.Directory, *, end_text: str) -> NewPrice:
    given = dict(line.arguments)
    if "source_id" in given:
        given["source_id"] = _source(given["source_id"], sources, job)
    if given.get(_END.argument) and ":" not in end_text:
        given[_END.argument] += ONE_DAY  # As in the API, a date alone includes its whole day.
    price = NewPrice(**given)
    job.add_up("Sum of prices", given["amount"], job.accounts[price.account_id].currency, key=_key(price))
    return price


def _key(price: Price | NewPrice) -> Hashable:
    return price.account_id, price.type, price.source_id, price.starts_at


def _terms(amount: Decimal | None, end: datetime | None) -> dict[str, object]:
    return {"amount": amount, _END.argument: end}


def _warn_of_gaps(job: Job, added: list[Price]) -> None:
    """Run after every row is stored, since a later row may fill the gap after an earlier one."""
    latest_first = sorted(added, key=lambda price: price.starts_at, reverse=True)
    earliest = {(price.account_id, price.type, price.source_id): price for price in latest_first}
    timelines = load_prices_of({price.account_id for price in added})
    for price in earliest.values():
        warnings = gaps_after(price, timelines[price.account_id], today=job.context.today)
        job.outcome.warnings += [f"{job.accounts[price.account_id]}, {warning}" for warning in warnings]


def _source(text: str, sources: directory.Directory, job: Job) -> UUID:
    if sources.look_up(text) or directory.as_id(text):
        return sources.find(text)
    if len(text) > 200:
        raise Refused("A source's name has up to 200 characters.", field="source_id")
    source = without_savepoint(create_source)(name=text, context=job.context)
    sources.add(source.id, source.name)
    job.outcome.warnings.append(f"{text!r} is a new source, and is added to the catalogue.")
    return source.id


KIND = ImportKind(
    name="prices",
    label="Prices",
    permission="pricing.add_price",
    work=_import,
    run_day=next_billing_day,
    columns=[
        RESELLER,
        _api("billingConfigurationType", "type", ColumnType.TEXT, required=True),
        _api("price", "price", ColumnType.MONEY, required=True),
        _api("effectiveFrom", "effective from", ColumnType.INSTANT, required=True),
        lookup_column("source", "source_id", "scrapingSourceId", "sourceId", "sourceName", required=False),
        _END,
        _api("chargeExistingDealers", "charge existing dealers", ColumnType.TEXT),
        _api("reason", "reason", ColumnType.TEXT),
    ],
    example={
        "reseller": "Northfield Motors",
        "type": "MonthlySubscription",
        "price": "30.00",
        "effective from": "2026-01-01",
        "source": "Craigslist",
    },
)
