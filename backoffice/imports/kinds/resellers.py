"""Resellers. A row with no id is known again by its name."""

from functools import partial

from django.conf import settings

from backoffice.imports import directory
from backoffice.imports.columns import like
from backoffice.imports.job import ImportKind, Job, Line
from backoffice.imports.long_transaction import unnested
from backoffice.imports.repeats import check_same, differs
from core.table_files.reading import Kind
from products.resellers.api.resellers import ResellerRequest
from products.resellers.models import Reseller
from products.resellers.services.resellers import DETAILS, create_reseller
from products.resellers.warnings import reseller_name_warnings

_api = partial(like, ResellerRequest())


def _work(job: Job) -> None:
    lines = list(job.read())
    known = directory.resellers(field="name")
    currency = job.options.currency or settings.DUEBOOK_CURRENCY

    def store(line: Line) -> bool:
        given = line.arguments
        id = given.get("id") or known.look_up(given["name"])
        if id in known.labels:
            _check_repeat(Reseller.objects.get(id=id), line)
            return False
        given.setdefault("currency_code", currency)
        if id:  # A row with no id and a known name is a repeat.
            job.warn(line.number, reseller_name_warnings(given["name"], id=id))
        reseller = unnested(create_reseller)(**given, stamp=job.stamp)
        known.add(reseller.id, reseller.name)
        return True

    job.store(lines, store)


def _check_repeat(reseller: Reseller, line: Line) -> None:
    what = f"The reseller {reseller}"
    if directory.folded(reseller.name) != directory.folded(line.arguments["name"]):
        raise differs(f"The reseller {reseller.id}", has=reseller.name, field="name")
    check_same(what, stored={each: getattr(reseller, each) for each in DETAILS if each != "name"}, given=line.arguments)


KIND = ImportKind(
    name="resellers",
    label="Resellers",
    permission="resellers.add_reseller",
    work=_work,
    columns=[
        _api("name", "name", Kind.TEXT, required=True, aliases=("reseller", "resellerName")),
        _api("resellerId", "reseller id", Kind.TEXT),
        _api("currency", "currency", Kind.TEXT),
        _api("email", "email", Kind.TEXT),
        _api("address", "address", Kind.TEXT),
        _api("taxId", "tax id", Kind.TEXT),
        _api("taxRate", "tax rate", Kind.PERCENT),
        _api("paymentTermsDays", "payment terms days", Kind.INTEGER),
        _api("invoiceGrouping", "invoice grouping", Kind.TEXT),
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
