"""Resellers. A row with no id is identified by its external id, or else by its name."""

from functools import partial
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db.models import F

from accounts.numbered_taxes import with_taxes_listed
from core.db.bulk import InArray
from core.errors import Refused
from core.ids import new_id
from core.tables.fields import ColumnType
from imports.columns import CURRENCY, EXTERNAL_ID, api_column
from imports.directory import Directory, normalize_name
from imports.job import ImportKind, ImportRow, Job, without_savepoint
from imports.parties import CUSTOMER_COLUMNS, TAX_COLUMNS, changed_account_details, read_addresses
from imports.repeats import refuse_duplicate_names
from products.resellers.api.resellers import ResellerRequestSerializer
from products.resellers.imports.lookups import reseller_directory
from products.resellers.models import Reseller
from products.resellers.services.resellers import DETAILS, create_resellers, new_reseller, update_resellers
from products.resellers.warnings import reseller_namesake

_api = partial(api_column, ResellerRequestSerializer())


def _import(job: Job) -> None:
    known = reseller_directory(field="name")
    lines = _identify(job, refuse_duplicate_names(job, job.read(), noun="reseller", may_repeat=True), known)
    ids = {line.arguments["id"] for line in lines}
    if job.options.update:
        job.lock(ids)
    resellers = {each.id: each for each in Reseller.objects.filter(InArray(F("id"), ids))}
    defaults: dict[str, Any] = {"currency_code": job.options.currency or settings.DUEBOOK_CURRENCY}
    new: list[Reseller] = []
    changes: dict[UUID, dict[str, Any]] = {}

    def gather(line: ImportRow) -> bool:
        id = line.arguments["id"]
        read_addresses(job, line, resellers.get(id))
        if is_new := id not in resellers:
            resellers[id] = new_reseller(**defaults | with_taxes_listed(line.arguments), context=job.context)
            new.append(resellers[id])
        if changed := changed_account_details(job, line, resellers[id], DETAILS):
            changes[id] = changed
        return is_new

    job.store(lines, gather)
    refusals = without_savepoint(update_resellers)(changes=changes, context=job.context)
    refusals |= without_savepoint(create_resellers)(resellers=new, context=job.context)
    for line in lines:
        if refusal := refusals.get(line.arguments["id"]):
            job.refuse(line.number, refusal, line.written)


def _identify(job: Job, lines: list[ImportRow], known: Directory) -> list[ImportRow]:
    """Give each row the id of its reseller, which may be new. Return the rows for which that is clear."""
    identified = []
    for line in lines:
        given = line.arguments
        try:
            id = given["id"] = known.identify(given) or new_id()
        except Refused as refusal:
            job.refuse(line.number, refusal, line.written)
            continue
        if known.has_name(given["name"]) and normalize_name(known.labels.get(id, "")) != normalize_name(given["name"]):
            job.warn(line.number, [reseller_namesake(given["name"])])
        if id not in known.labels:
            known.add(id, given["name"], given.get("external_id", ""))
        identified.append(line)
    return identified


KIND = ImportKind(
    name="resellers",
    label="Resellers",
    permission="resellers.add_reseller",
    update_permission="resellers.change_reseller",
    work=_import,
    columns=[
        _api("name", "name", ColumnType.TEXT, required=True, aliases=("reseller", "resellerName")),
        _api("resellerId", "reseller id", ColumnType.TEXT),
        _api("currency", "currency", ColumnType.TEXT, aliases=CURRENCY.aliases, matches_values=CURRENCY.matches_values),
        _api("paymentTermsDays", "payment terms days", ColumnType.INTEGER, resembles=("terms", "net days", "due days")),
        _api("invoiceGrouping", "invoice grouping", ColumnType.TEXT),
        EXTERNAL_ID,
        *CUSTOMER_COLUMNS,
        *TAX_COLUMNS,
    ],
    example={
        "name": "Northfield Motors",
        "currency": "USD",
        "email": "billing@northfield.example",
        "tax rate": "20",
        "payment terms days": "30",
        "invoice grouping": "Consolidated",
    },
)
