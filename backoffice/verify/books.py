"""Running every check on one snapshot of the database."""

import json
from collections.abc import Collection
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.db import connection, transaction
from django.db.models import F

from accounting.verification import find_kept_differences
from accounts.models import Account
from backoffice.verify import bank, cards, credit, invoices, journal, series, taxes
from core.db.transactions import snapshot
from core.errors import Refused
from core.money import Currency
from core.verification import Check, Difference, registered_checks
from invoicing.product import all_products
from payments.models import BankDecision
from product_kit.hooks import all_hooks


def all_checks() -> list[Check]:
    modules = invoices, taxes, credit, journal, bank, cards, series
    built_in = [check for module in modules for check in module.CHECKS]
    of_products = [check for product in all_products() for check in product.checks()]
    return built_in + of_products + registered_checks()


def find_differences(
    account_ids: Collection[UUID] | None = None, *, years: Collection[int] | None = None
) -> list[Difference]:
    """Check these accounts, or all, and what accounts share. It takes no lock, and stores nothing.

    They share the kept figures of closed months, which `years` narrows.
    """
    with snapshot(), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL jit = off")  # Compiling these long queries would take longer than running them.
        accounts = Account.objects.all() if account_ids is None else Account.objects.filter(id__in=account_ids)
        known = {id: (name, Currency(code)) for id, name, code in accounts.values_list("id", "name", "currency_code")}
        if unknown := set(account_ids or ()) - set(known):
            raise Refused(f"There is no account with the id {min(unknown)}.", field="account_ids")
        decimals = {currency.code: currency.decimals for _, currency in known.values()}
        parameters: dict[str, Any] = {"accounts": list(account_ids or ()), "decimals": json.dumps(decimals)}

        differences = []
        for check in all_checks():
            cursor.execute(_query(check, for_all=account_ids is None), parameters)
            for account_id, subject, *figures in cursor.fetchall():
                name, currency = known.get(account_id, ("No account", None))
                stored, recomputed = (_show(figure, currency if check.is_money else None) for figure in figures)
                message = check.says.format(subject=subject, stored=stored, recomputed=recomputed)
                differences.append(Difference(account_id=account_id, account_name=name, message=message))
        for product in all_products():
            for account in accounts.filter(kind=product.kind).order_by("id").iterator():
                for message in product.recalculate_and_compare(account):
                    differences.append(Difference(account_id=account.id, account_name=account.name, message=message))
        return [*differences, *find_kept_differences(years)]


def find_inherited(account_ids: Collection[UUID] | None = None) -> list[Difference]:
    """Return the unresolved billing errors of earlier releases. They do not fail the verification."""
    billed = [difference for hooks in all_hooks() for difference in hooks.inherited(account_ids)]
    return billed + _reopened_entries(account_ids)


def _reopened_entries(account_ids: Collection[UUID] | None) -> list[Difference]:
    decisions = BankDecision.objects.filter(created_by=BankDecision.BY_UPGRADE, turn=F("entry__turn"))
    if account_ids is not None:
        decisions = decisions.filter(payment__account__in=account_ids)
    return [
        Difference(
            account_id=each.payment.account_id,
            account_name=each.payment.account.name,
            message=f"The bank entry of {each.entry} is open again. {each.reason}",
        )
        for each in decisions.select_related("entry", "payment__account").order_by("entry__booked_on", "id")
        if each.payment
    ]


def _query(check: Check, *, for_all: bool) -> str:
    scope = "" if for_all or check.spans_accounts else "AND account_id = ANY(%(accounts)s::uuid[])"
    return f"""
        SELECT * FROM ({check.sql}) figures (account_id, subject, stored, recomputed)
        WHERE stored IS DISTINCT FROM recomputed {scope} ORDER BY account_id, subject
    """


def _show(figure: object, currency: Currency | None) -> str:
    if figure is None:
        return "none"
    return currency.format(Decimal(str(figure))) if currency else str(figure)
