"""The price list that a reseller is on, and its billing term, from a month."""

from core.api import fields
from core.errors import Conflict, Refused
from core.tables.fields import ColumnSpec, ColumnType
from imports.columns import ImportColumn, api_column
from imports.job import ImportKind, ImportRow, Job, without_savepoint
from invoicing.services.schedule import next_billing_day
from pricing.kinds import TermLength
from pricing.loading import load_prices
from products.resellers.api.prices import PriceRequestSerializer
from products.resellers.billing.contract_loading import load_terms_of
from products.resellers.imports import lookups
from products.resellers.price_owners import lock_lists
from products.resellers.services.billing_term import set_billing_term
from products.resellers.services.price_lists import set_price_list


def _import(job: Job) -> None:
    resellers, lists = lookups.reseller_directory(), lookups.price_list_directory()
    rows = job.read(
        account_id=lambda row: resellers.find(row["account_id"]),
        price_list_id=lambda row: lists.find(row["price_list_id"]),
    )
    lines = sorted(rows, key=lambda line: line.arguments["from_month"])
    lock_lists({line.arguments["price_list_id"] for line in lines if "price_list_id" in line.arguments})
    job.lock(line.arguments["account_id"] for line in lines)

    def store(line: ImportRow) -> bool:
        if not line.arguments.keys() & {"price_list_id", "length"}:
            raise Refused("Give a price list, a billing term, or both.", field="price_list_id")
        return _join_list(line, job) | _set_term(line, job)

    job.store(lines, store)


def _join_list(line: ImportRow, job: Job) -> bool:
    given = {name: value for name, value in line.arguments.items() if name != "length"}
    if "price_list_id" not in given:
        return False
    prices, month = load_prices(given["account_id"]), given["from_month"]
    if prices.list_in(month) == given["price_list_id"]:
        return False
    if later := [since for since, _ in prices.lists if since >= month]:
        raise _would_replace(f"price list from {later[0]}", field="price_list_id")
    effect = without_savepoint(set_price_list)(**given, context=job.context)
    job.warn(line.number, effect.problems)
    return True


def _set_term(line: ImportRow, job: Job) -> bool:
    account_id, month, length = map(line.arguments.get, ("account_id", "from_month", "length"))
    if not (account_id and month and length):
        return False
    terms = load_terms_of([account_id])[account_id]
    if terms.term_of(month) == (month, month.plus(TermLength(length).months - 1)):
        return False
    if later := [since for since, _ in terms.changes if since >= month]:
        raise _would_replace(f"billing term from {later[0]}", field="length")
    without_savepoint(set_billing_term)(account_id=account_id, length=length, from_month=month, context=job.context)
    return True


def _would_replace(what: str, *, field: str) -> Conflict:
    advice = "An import cannot replace it: correct the row, or make the change on the Contract tab."
    return Conflict(f"This reseller has another {what}. {advice}", field=field)


KIND = ImportKind(
    name="contracts",
    label="Resellers' price lists and terms",
    permission="pricing.add_price",
    work=_import,
    run_day=next_billing_day,
    columns=[
        lookups.RESELLER,
        ImportColumn(field=ColumnSpec("from month", ColumnType.MONTH), argument="from_month", limits=fields.Period()),
        lookups.PRICE_LIST,
        ImportColumn(
            field=ColumnSpec("billing term", required=False, resembles=("term", "terms", "billing cycle")),
            argument="length",
            limits=fields.Enum(TermLength),
        ),
        api_column(PriceRequestSerializer(), "chargeExistingDealers", "charge existing dealers", ColumnType.TEXT),
    ],
    example={"reseller": "Northfield Motors", "from month": "2026-01", "billing term": "Annual"},
)
