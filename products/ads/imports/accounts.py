"""Ad accounts, with what each held or owed in an earlier system. An account is identified by its advertiser."""

from collections.abc import Sequence
from functools import partial
from uuid import UUID

from django.db.models import F

from accounts.bulk import update_accounts
from accounts.details import CUSTOMER_FIELDS
from accounts.models import Account
from core.api import fields
from core.db.bulk import InArray
from core.errors import Conflict
from core.tables.fields import ColumnType
from imports.columns import CURRENCY, api_column
from imports.job import ImportKind, ImportRow, Job, batches
from imports.parties import CUSTOMER_COLUMNS, read_addresses
from imports.repeats import changed_details, check_same
from invoicing.services.account_details import check_can_be_invoiced
from products.ads.api.accounts import AdAccountRequestSerializer
from products.ads.models import DECIMALS, DEFAULT_CURRENCY, AdAccount, Status
from products.ads.services.move_in import move_in, moving_account
from products.ads.services.open_account import lock_openings

_DETAILS = ("name", *CUSTOMER_FIELDS)
_FIXED = ("id", "currency_code", "funding", "opening_balance", "credit_limit", "status")


class _MovedInSerializer(AdAccountRequestSerializer):
    balance = fields.Amount(source="opening_balance", decimals=DECIMALS)
    creditLimit = fields.Amount(source="credit_limit")
    status = fields.Enum(Status)


_api = partial(api_column, _MovedInSerializer())


def _import(job: Job) -> None:
    currency = job.options.currency or DEFAULT_CURRENCY
    lines = list(job.read(currency_of=lambda row: row.get("currency_code", currency)))
    lock_openings()
    advertisers = [line.arguments["advertiser_id"] for line in lines]
    job.lock(AdAccount.objects.filter(InArray(F("advertiser_id"), advertisers)).values_list("pk", flat=True))
    for batch in batches(lines):
        _store(job, batch, currency=currency)


def _store(job: Job, lines: Sequence[ImportRow], *, currency: str) -> None:
    found = AdAccount.objects.filter(advertiser_id__in=[line.arguments["advertiser_id"] for line in lines])
    known = {account.advertiser_id: account for account in found}
    ids = [line.arguments["id"] for line in lines if "id" in line.arguments]
    taken = set(Account.objects.filter(id__in=ids).values_list("id", flat=True))
    new: list[AdAccount] = []
    changed: dict[UUID, AdAccount] = {}

    def store(line: ImportRow) -> bool:
        given = line.arguments
        account = known.get(given["advertiser_id"])
        read_addresses(job, line, account)
        is_new = account is None
        if account is None:
            given.setdefault("currency_code", currency)
            account = moving_account(**given, context=job.context)
            if account.id in taken:
                raise Conflict("Another account has this id.", field="id")
            known[account.advertiser_id] = account
            taken.add(account.id)
            new.append(account)
            job.warn(line.number, _warnings(account))
        else:
            what = f"The ad account {account}"
            check_same(what, stored={name: getattr(account, name) for name in _FIXED}, given=given)
            details = {name: getattr(account, name) for name in _DETAILS}
            if account.id not in job.accounts:  # An earlier row has added it.
                check_same(what, stored=details, given=given)
            elif changes := changed_details(job, line, account, stored=details):
                vars(account).update(changes, updated_at=job.context.at)
                check_can_be_invoiced(account)
                changed[account.id] = account
        label = "Prepaid funds" if account.is_prepaid else "Owed on credit lines"
        job.add_up(label, account.opening_balance, account.currency, key=account.id)
        return is_new

    job.store(lines, store)
    move_in(new, context=job.context)
    update_accounts(changed.values(), [*_DETAILS, "updated_at"])


def _warnings(account: AdAccount) -> list[str]:
    if account.opening_balance >= 0:
        return []
    amount = account.currency.format(-account.opening_balance)
    if account.is_prepaid:
        return [f"The wallet of {account} is below zero, so it owes {amount}."]
    return [f"On a credit line the balance is what is owed. That of {account} is below zero, so it holds {amount}."]


KIND = ImportKind(
    name="ad-accounts",
    label="Ad accounts",
    permission="ads.change_creditrequest",  # It grants credit limits, which a clerk may not.
    update_permission="ads.change_adaccount",
    work=_import,
    columns=[
        _api("advertiserId", "advertiser id", ColumnType.TEXT, required=True),
        _api("balance", "balance", ColumnType.MONEY, required=True),
        _api("id", "account id", ColumnType.TEXT, aliases=("billingAccountId",)),
        _api("name", "name", ColumnType.TEXT),
        _api("currency", "currency", ColumnType.TEXT, aliases=CURRENCY.aliases, matches_values=CURRENCY.matches_values),
        _api("paymentMethod", "payment method", ColumnType.TEXT, resembles=("funding", "prepaid", "postpaid", "type")),
        _api("creditLimit", "credit limit", ColumnType.MONEY),
        _api("status", "status", ColumnType.TEXT, resembles=("state", "active", "suspended", "closed")),
        *CUSTOMER_COLUMNS,
    ],
    example={
        "advertiser id": "3b8e6f10-52c4-4d7a-9e21-0c6a7f4d18b5",
        "balance": "550000",
        "name": "Lotus Coffee",
        "currency": "VND",
        "payment method": "Prepaid",
        "status": "Active",
    },
)
