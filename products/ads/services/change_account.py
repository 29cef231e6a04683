"""Changing an ad account's status, payment method, limit, threshold or details."""

from copy import copy
from decimal import Decimal
from uuid import UUID

from accounts.details import apply_details
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from events.outbox import publish
from invoicing.services.account_details import check_can_be_invoiced
from products.ads.balances import lock_ad_account
from products.ads.events import account_changed
from products.ads.models import AdAccount, Funding, Status
from products.ads.spend import bill_at_threshold


@service
def set_status(*, account_id: UUID, status: Status, reason: str = "", context: Context) -> AdAccount:
    """Only an active account takes charges. What it has spent is billed whatever its status."""
    account = lock_ad_account(account_id)
    if account.status == status:
        return account
    if account.status == Status.CLOSED:
        raise Refused(f"{account} is closed, and cannot be reopened.", code="ACCOUNT_CLOSED")
    return _save(account, status=status, status_reason=reason, context=context)


@service
def set_payment_method(*, account_id: UUID, funding: Funding, context: Context) -> AdAccount:
    """The account keeps what it holds or owes. A prepaid one that owes refuses charges until it has paid."""
    return _save(lock_ad_account(account_id), funding=funding, context=context)


@service
def set_credit_limit(*, account_id: UUID, limit: Decimal, context: Context) -> AdAccount:
    """A limit below the amount owed is allowed. The account then refuses charges until it pays."""
    account = lock_ad_account(account_id)
    check_credit_limit(account, limit)
    return _save(account, credit_limit=limit, context=context)


def check_credit_limit(account: AdAccount, limit: Decimal, *, field: str = "limit") -> None:
    if limit < 0:
        raise Refused(f"A credit limit is zero or more, not {limit:f}.", field=field)
    if limit:
        account.currency.check_payable(limit, field=field)


@service
def set_threshold(*, account_id: UUID, amount: Decimal, auto_charge: bool, context: Context) -> AdAccount:
    """Spend that has already reached the new threshold is invoiced now."""
    account = lock_ad_account(account_id)
    account.currency.check_payable(amount, field="amount")
    _save(account, threshold=amount, charges_at_threshold=auto_charge, context=context)
    bill_at_threshold(account, context=context)
    return lock_ad_account(account_id)


@service
def set_details(*, account_id: UUID, context: Context, **details: object) -> AdAccount:
    """Change the billing details and address. Invoices already issued do not change."""
    account = lock_ad_account(account_id)
    apply_details(altered := copy(account), details)
    check_can_be_invoiced(altered)
    return _save(account, context=context, **details)


def _save(account: AdAccount, *, context: Context, **values: object) -> AdAccount:
    if any(getattr(account, name) != value for name, value in values.items()):
        for name, value in (values | {"updated_at": context.at}).items():
            setattr(account, name, value)
        account.save(update_fields=[*values, "updated_at"])
        publish(account_changed(account, context=context), context=context)
    return account
