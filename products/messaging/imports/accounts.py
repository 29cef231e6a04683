"""Senders' accounts, and how far an earlier system billed each. An account is identified by its sender's id."""

from collections.abc import Callable, Sequence
from copy import copy
from datetime import date
from functools import partial
from typing import Any
from uuid import UUID

from django.db.models import Min
from rest_framework import serializers

from accounts.bulk import update_accounts
from accounts.details import CUSTOMER_FIELDS, TAX_FIELDS, apply_details
from accounts.locking import lock_accounts
from accounts.numbered_taxes import with_taxes_listed
from core.api import fields
from core.calendar import Month
from core.errors import Refused
from core.tables.fields import ColumnType
from imports.columns import CURRENCY, api_column
from imports.job import ImportKind, ImportRow, Job, batches
from imports.parties import CUSTOMER_COLUMNS, TAX_COLUMNS, changed_account_details, read_addresses, stored_details
from imports.repeats import check_same
from invoicing.models import Charge
from invoicing.services.account_details import check_can_be_invoiced
from invoicing.services.schedule import next_billing_day
from products.messaging.api.accounts import MessagingAccountRequestSerializer
from products.messaging.apps import MESSAGES
from products.messaging.intake import read_currency, read_word
from products.messaging.models import MAX_WORD, MessagingAccount
from products.messaging.services.open_accounts import NewSender, find_senders, open_accounts

_DETAILS = ("name", *CUSTOMER_FIELDS, *TAX_FIELDS, "payment_terms_days", "billed_through")
_FIXED = ("external_id", "tenant_id", "currency_code")


class _MovedInSerializer(MessagingAccountRequestSerializer):
    accountId = serializers.CharField(source="external_id", max_length=MAX_WORD)
    billedThrough = fields.Period(source="billed_through")


_api = partial(api_column, _MovedInSerializer())


def _import(job: Job) -> None:
    rows = job.read(
        external_id=partial(_as_in_a_message, "external_id", read_word),
        tenant_id=partial(_as_in_a_message, "tenant_id", read_word),
        currency_code=partial(_as_in_a_message, "currency_code", read_currency),
    )
    lines = sorted(rows, key=lambda line: line.arguments["external_id"])  # The order in which messages open accounts.
    job.lock(sender.id for sender in find_senders({line.arguments["external_id"] for line in lines}).values())
    added: set[UUID] = set()
    for batch in batches(lines):
        _store(job, batch, added)


def _as_in_a_message(name: str, read: Callable[[object], str], row: dict[str, Any]) -> str:
    try:
        return read(row[name])
    except ValueError as complaint:
        raise Refused(f"{row[name]!r} {complaint}", field=name) from None


def _store(job: Job, lines: Sequence[ImportRow], added: set[UUID]) -> None:
    named = ([line.arguments[name] for name in ("external_id", "currency_code", "tenant_id")] for line in lines)
    ids = [sender.id for sender in open_accounts(messages=map(NewSender._make, named), context=job.context).values()]
    lock_accounts(ids)  # A message may have opened one just now.
    accounts = {account.external_id: account for account in MessagingAccount.objects.filter(pk__in=ids)}
    charges = Charge.objects.filter(account__in=ids, type=MESSAGES, cancelled_at=None)
    first_charged = dict(charges.values_list("account").annotate(Min("period")))
    changed: dict[UUID, MessagingAccount] = {}

    def store(line: ImportRow) -> bool:
        given = line.arguments
        account = accounts[given["external_id"]]
        what, details = f"The account {account}", stored_details(account, line, _DETAILS)
        read_addresses(job, line, account)
        check_same(what, stored={"tenant_id": account.tenant_id, "currency_code": account.currency_code}, given=given)
        if account.id in added:
            check_same(what, stored=details, given=given)
            return False
        if is_new := account.id not in job.accounts:
            added.add(account.id)
            changes = with_taxes_listed({name: value for name, value in given.items() if name not in _FIXED})
        else:
            changes = changed_account_details(job, line, account, _DETAILS)
        if changes:
            if month := changes.get("billed_through"):
                _check_billed_through(month, first_charged.get(account.id), today=job.context.today)
            altered = copy(account)
            apply_details(altered, changes)
            check_can_be_invoiced(altered)
            accounts[account.external_id] = changed[account.id] = altered
        return is_new

    job.store(lines, store)
    update_accounts(changed.values(), _DETAILS)


def _check_billed_through(month: Month, first_charged: Month | None, *, today: date) -> None:
    if month > Month.of(today):
        raise Refused(f"{month} has not begun, so no system has billed its messages.", field="billed_through")
    if first_charged and first_charged <= month:
        raise Refused(
            f"Duebook has charged this account's messages from {first_charged} on. Give an earlier month, and waive "
            "the charges for those that both systems billed.",
            field="billed_through",
        )


KIND = ImportKind(
    name="messaging-accounts",
    label="Messaging accounts",
    permission="messaging.change_messagingaccount",  # Nobody may add one by hand: its first message does.
    update_permission="messaging.change_messagingaccount",
    work=_import,
    run_day=next_billing_day,
    columns=[
        _api("accountId", "account id", ColumnType.TEXT, required=True),
        _api("tenantId", "tenant id", ColumnType.TEXT, required=True),
        _api("currency", "currency", ColumnType.TEXT, required=True, aliases=CURRENCY.aliases),
        _api("name", "name", ColumnType.TEXT),
        _api(
            "billedThrough",
            "billed through",
            ColumnType.MONTH,
            resembles=("billed", "invoiced", "paid through", "last invoice", "last bill"),
        ),
        _api("paymentTermsDays", "payment terms days", ColumnType.INTEGER, resembles=("terms", "net days", "due days")),
        *CUSTOMER_COLUMNS,
        *TAX_COLUMNS,
    ],
    example={
        "account id": "acme",
        "tenant id": "tenant-1",
        "currency": "USD",
        "name": "Acme Alerts",
        "email": "billing@acme.example",
        "tax rate": "20",
        "billed through": "2026-03",
    },
)
