"""Discounts. One is identified by its reseller, name, first month, dealer and source."""

import re
from dataclasses import replace
from functools import partial
from typing import Any, cast

from rest_framework.serializers import ListField

from core.tables.fields import ColumnSpec, ColumnType
from imports.columns import ImportColumn, api_column
from imports.ends import ENDS
from imports.job import ImportKind, ImportRow, Job, without_savepoint
from imports.repeats import check_same
from invoicing.services.schedule import next_billing_day
from pricing.models import Discount
from products.resellers.api.discounts import DiscountFieldsSerializer
from products.resellers.imports import lookups
from products.resellers.services.discounts import DISCOUNTED_TYPES, add_discount

_api = partial(api_column, DiscountFieldsSerializer())
_TYPES = ImportColumn(field=ColumnSpec("billing types", required=False), argument="charge_types")
_TYPE = replace(_TYPES, limits=cast(ListField, DiscountFieldsSerializer().fields["billingTypes"]).child)
_KEY = ("account_id", "name", "from_month", "dealer_id", "source_id")


def _import(job: Job) -> None:
    resellers, sources = lookups.reseller_directory(), lookups.source_directory()
    rows = job.read(
        account_id=lambda row: resellers.find(row["account_id"]),
        dealer_id=lookups.dealer_finder(),
        source_id=lambda row: sources.find(row["source_id"]),
        charge_types=lambda row: [_TYPE.check(each.strip()) for each in re.split("[|;,]", row["charge_types"])],
    )
    lines = list(rows)
    job.lock(line.arguments["account_id"] for line in lines)
    known: dict[object, Any] = {_key(each): each for each in Discount.objects.filter(account__in=job.accounts).values()}

    def store(line: ImportRow) -> bool:
        if stored := known.get(_key(line.arguments)):
            check_same("This discount", stored=_terms(stored), given=_terms(line.arguments))
            return False
        without_savepoint(add_discount)(**line.arguments, context=job.context)
        known[_key(line.arguments)] = line.arguments
        return True

    job.store(lines, store)


def _key(discount: Any) -> tuple[object, ...]:
    return tuple(map(discount.get, _KEY))


def _terms(discount: Any) -> dict[str, object]:
    types = ", ".join(sorted(set(discount.get("charge_types") or DISCOUNTED_TYPES)))
    return {name: discount.get(name) for name in ("percent", "through_month", "first_months")} | {"charge_types": types}


KIND = ImportKind(
    name="discounts",
    label="Discounts",
    permission="pricing.add_price",
    work=_import,
    run_day=next_billing_day,
    columns=[
        lookups.RESELLER,
        _api("name", "name", ColumnType.TEXT, required=True, aliases=("discountName",)),
        _api("percent", "percent", ColumnType.PERCENT, required=True),
        _api("fromMonth", "from month", ColumnType.MONTH, required=True),
        _api("throughMonth", "through month", ColumnType.MONTH, resembles=(*ENDS, "to month", "last month")),
        _TYPES,
        lookups.DEALER,
        lookups.SOURCE,
        _api("firstMonths", "first months", ColumnType.INTEGER),
    ],
    example={
        "reseller": "Northfield Motors",
        "name": "Launch offer",
        "percent": "15",
        "from month": "2026-01",
        "first months": "3",
    },
)
