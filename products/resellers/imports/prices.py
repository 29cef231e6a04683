"""Versions of prices. One is identified by its owner, type, source and start."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, cast
from uuid import UUID

from django.db.models import Q

from accounts.services.sources import create_source
from core.calendar import ONE_DAY
from core.errors import Refused
from core.money import Currency, is_currency
from core.tables.fields import ColumnSpec, ColumnType
from imports import directory
from imports.columns import CURRENCY, ImportColumn, api_column
from imports.ends import ENDS, endless_cells, ends_as_text
from imports.job import ImportKind, ImportRow, Job, batches, without_savepoint
from imports.repeats import check_same
from invoicing.services.schedule import next_billing_day
from pricing.kinds import TierScope
from pricing.loading import load_prices_of
from pricing.models import Price, PriceList
from pricing.tiers import TierMode, Tiers, read_tiers, write_tiers
from products.resellers.api.prices import PriceRequestSerializer
from products.resellers.imports import lookups
from products.resellers.price_owners import lock_owners
from products.resellers.services.price_lists import create_price_list
from products.resellers.services.prices import NewPrice, add_prices, check_owner
from products.resellers.warnings import gaps_after

_api = partial(api_column, PriceRequestSerializer())
_END = ImportColumn(
    field=ColumnSpec("effective to", ColumnType.INSTANT, required=False, resembles=ENDS), argument="requested_end_at"
)


def _import(job: Job) -> None:
    resellers, lists, sources = lookups.reseller_directory(), lookups.price_list_directory(), lookups.source_directory()
    job.currencies |= lookups.reseller_currencies() | dict(PriceList.objects.values_list("id", "currency_code"))
    ends = ends_as_text(job, _END.name)
    rows = job.read(
        endless_cells(ends, _END.name),
        owner=_holder,
        account_id=lambda row: resellers.find(row["account_id"]),
        dealer_id=lookups.dealer_finder(),
        price_list_id=lambda row: _price_list(row, lists, job),
    )
    lines = list(rows)
    account_ids, list_ids = ({line.arguments.get(name) for line in lines} for name in ("account_id", "price_list_id"))
    job.lock(lock_owners(account_ids=account_ids, list_ids=list_ids).resellers)
    stored = Price.objects.filter(Q(account__in=job.accounts) | Q(price_list__in=list_ids - {None}), cancelled_at=None)
    known = {_key(each): _terms(each, job) for each in stored}
    added: list[Price] = []
    for batch in batches(lines):
        new: list[tuple[ImportRow, NewPrice]] = []
        for line in batch:
            try:
                price = _read(job, line, sources, end_text=ends.get(line.number, ""))
                terms = _terms(price, job)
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


def _holder(row: dict[str, Any]) -> Any:
    return row.get("price_list_id") or row.get("account_id")


def _read(job: Job, line: ImportRow, sources: directory.Directory, *, end_text: str) -> NewPrice:
    given = {name: value for name, value in line.arguments.items() if name not in ("currency", "tiers", "tier_mode")}
    check_owner(**{name: given.get(name) for name in ("account_id", "price_list_id", "dealer_id")})
    if "source_id" in given:
        given["source_id"] = _source(given["source_id"], sources, job)
    if given.get(_END.argument) and ":" not in end_text:
        given[_END.argument] += ONE_DAY  # As in the API, a date alone includes its whole day.
    price = NewPrice(**given, tiers=_tiers(line.arguments))
    if price.amount is not None:
        job.add_up("Sum of prices", price.amount, Currency(job.currencies[_holder(given)]), key=_key(price))
    return price


def _tiers(row: dict[str, Any]) -> Tiers | None:
    if ("tiers" in row) != ("tier_mode" in row):
        raise Refused("Give both the tiers and their mode, Graduated or Volume, or neither.", field="tiers")
    return Tiers(TierMode(row["tier_mode"]), read_tiers(row["tiers"])) if "tiers" in row else None


def _key(price: Price | NewPrice) -> Hashable:
    return price.account_id, price.price_list_id, price.dealer_id, price.type, price.source_id, price.starts_at


def _terms(price: Price | NewPrice, job: Job) -> dict[str, object]:
    tiers, currency = price.tiers, Currency(job.currencies[cast(UUID, price.price_list_id or price.account_id)])
    return {
        "amount": None if tiers else price.amount,
        "tiers": tiers and write_tiers(tiers, currency=currency, separator="; "),
        "tier_mode": tiers and tiers.mode.value,
        "tier_scope": price.tier_scope or TierScope.DEALER.value,
        _END.argument: price.requested_end_at,
    }


def _warn_of_gaps(job: Job, added: list[Price]) -> None:
    """Run after every row is stored, since a later row may fill the gap after an earlier one."""
    earliest = {price.key: price for price in sorted(added, key=lambda price: price.starts_at, reverse=True)}
    prices = load_prices_of({price.holder_id for price in added})
    for price in earliest.values():
        warnings = gaps_after(price, prices[price.holder_id], today=job.context.today)
        job.outcome.warnings += [f"{price.owner}, {warning}" for warning in warnings]


def _price_list(row: dict[str, Any], lists: directory.Directory, job: Job) -> UUID:
    """Return the list that a row names. An unknown one is added, if the file says which currency it is in."""
    name, code = row["price_list_id"], row.get("currency", job.options.currency or "").upper()
    if lists.look_up(name) or directory.as_id(name):
        return lists.find(name)
    if not is_currency(code) or len(name) > 200:
        advice = "To add it, give its currency, such as USD, and a name of up to 200 characters."
        raise Refused(f"There is no price list with the name or id {name!r}. {advice}", field="price_list_id")
    added = without_savepoint(create_price_list)(name=name, currency_code=code, context=job.context)
    lists.add(added.id, name)
    job.currencies[added.id] = code
    job.outcome.warnings.append(f"{name!r} is a new price list, in {code}.")
    return added.id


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
        replace(lookups.RESELLER, field=replace(lookups.RESELLER.field, unless=lookups.PRICE_LIST.name)),
        _api("billingConfigurationType", "type", ColumnType.TEXT, required=True),
        _api("price", "price", ColumnType.MONEY, required=True, unless="tiers"),
        _api("effectiveFrom", "effective from", ColumnType.INSTANT, required=True),
        lookups.SOURCE,
        _END,
        lookups.PRICE_LIST,
        lookups.DEALER,
        ImportColumn(field=ColumnSpec("tiers", required=False), argument="tiers"),
        _api("tierMode", "tier mode", ColumnType.TEXT),
        _api("tierScope", "tier scope", ColumnType.TEXT),
        ImportColumn(field=CURRENCY, argument="currency"),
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
