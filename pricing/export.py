"""Prices as a table that the import of prices reads back."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from accounts.models import RESELLER, Account, Dealer, Source
from core.calendar import ONE_DAY
from core.exact_json import timestamp
from core.tables.export.table import ExportField, ExportRow, ExportTable, ExportType
from pricing.models import Price, PriceList
from pricing.tiers import write_tiers

_HEADINGS = {
    **dict.fromkeys(["Reseller", "Price list", "Dealer", "Type", "Source"], ExportType.TEXT),
    **dict.fromkeys(["Price", "Tiers", "Tier mode", "Tier scope", "Effective from", "Effective to"], ExportType.CODE),
    "Currency": ExportType.CODE,
}


def price_table(prices: QuerySet[Price]) -> ExportTable:
    """Cancelled and corrected versions price nothing, and are left out."""
    fields = [ExportField(heading, heading, kind) for heading, kind in _HEADINGS.items()]
    return ExportTable(title="Prices", file_name="prices", fields=fields, rows=_rows(prices.filter(cancelled_at=None)))


def _rows(prices: QuerySet[Price]) -> Iterator[ExportRow]:
    labels = {
        **_labels(Account.objects.filter(kind=RESELLER).values_list("id", "name")),
        **_labels(PriceList.objects.values_list("id", "name")),
        **_labels(Source.objects.values_list("id", "name")),
        **_labels(
            Dealer.objects.filter(account__in=prices.exclude(dealer=None).values("account")).values_list("id", "name")
        ),
    }
    for price in prices.select_related("account", "price_list").iterator(chunk_size=1000):
        tiers, currency, end = price.tiers, price.currency, price.requested_end_at
        yield [
            *(labels.get(id) for id in (price.account_id, price.price_list_id, price.dealer_id)),
            price.type,
            labels.get(price.source_id),
            None if tiers else currency.exact(price.amount),
            write_tiers(tiers, currency=currency, separator="; ") if tiers else None,
            tiers.mode.value if tiers else None,
            price.tier_scope if tiers else None,
            _day_or_instant(price.starts_at),
            _day_or_instant(end, is_end=True) if end else None,
            currency.code,
        ]


def _labels(records: QuerySet[Any, tuple[UUID, str]]) -> dict[UUID | None, str]:
    """Name each record, or give its id if the name is not its alone, or if a spreadsheet would not keep it as it is."""
    uses = Counter(name.casefold() for _, name in records)
    return {id: name if uses[name.casefold()] == 1 and name[:1].isalpha() else str(id) for id, name in records}


def _day_or_instant(instant: datetime, *, is_end: bool = False) -> date | str:
    """An end that is given as a day includes that day."""
    if instant.time() != time.min:
        return instant.isoformat() if instant.microsecond else timestamp(instant)
    return instant.date() - ONE_DAY if is_end else instant.date()
