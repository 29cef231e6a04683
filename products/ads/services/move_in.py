"""Opening ad accounts with the balances that an earlier system left them. The caller holds `lock_openings`."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Decimal
from typing import Any
from uuid import UUID, uuid5

from accounts.bulk import insert_accounts
from core.context import Context
from invoicing.services.open_balance import OpeningBalance, open_new_accounts, opening_number
from products.ads.models import AdAccount
from products.ads.services.change_account import check_credit_limit
from products.ads.services.open_account import new_account
from products.ads.wordings import OpeningDebt


def moving_account(*, id: UUID | None = None, advertiser_id: UUID, context: Context, **more: Any) -> AdAccount:
    """Check an account that has an `opening_balance`, and return it unsaved."""
    id = id or uuid5(advertiser_id, "ad account")  # An import that waits for approval must open the same accounts then.
    account = new_account(id=id, advertiser_id=advertiser_id, **more, context=context)
    check_credit_limit(account, account.credit_limit, field="credit_limit")
    account.opening_fraction = _booked_funds(account) - _funds(account)
    return account


def move_in(accounts: Sequence[AdAccount], *, context: Context) -> None:
    """Funds become opening credit, and a debt becomes an invoice of today."""
    insert_accounts(accounts)
    balances = [
        OpeningBalance(each.id, opening_number(each), context.today, -funds, wording=OpeningDebt.key)
        for each in accounts
        if (funds := _booked_funds(each))
    ]
    open_new_accounts(balances, context=context)


def _funds(account: AdAccount) -> Decimal:
    return account.opening_balance if account.is_prepaid else -account.opening_balance


def _booked_funds(account: AdAccount) -> Decimal:
    """The books hold whole minor units, and spend is rounded down: a wallet of 99.25 dong is 100, with 0.75 spent."""
    return _funds(account).quantize(account.currency.minor_unit, ROUND_CEILING)
