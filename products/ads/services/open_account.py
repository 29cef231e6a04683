from typing import Any
from uuid import UUID

from accounts.models import Account
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import lock_name, service
from core.errors import Refused
from core.ids import new_id
from core.money import is_currency
from invoicing.services.account_details import check_can_be_invoiced
from products.ads.models import DEFAULT_CURRENCY, KIND, AdAccount, Funding


@service
def open_account(
    *,
    id: UUID | None = None,
    advertiser_id: UUID,
    wallet_id: UUID | None = None,
    funding: str = Funding.PREPAID,
    name: str = "",
    currency_code: str | None = None,
    context: Context,
    **details: Any,
) -> AdAccount:
    """Open an advertiser's account, or return the one that it has, unchanged. `details` are `CUSTOMER_FIELDS`."""
    content: dict[str, Any] = {"advertiser_id": advertiser_id, "wallet_id": wallet_id, "funding": funding}
    account = new_account(id=id, **content, name=name, currency_code=currency_code, **details, context=context)
    find_repeat(Account, id, {"kind": KIND, "currency_code": account.currency_code})  # Another product may have it.
    find_repeat(AdAccount, id, content | {field: text for field, text in ({"name": name} | details).items() if text})
    lock_openings(shared=True)
    lock_name(f"advertiser {advertiser_id}")
    if existing := AdAccount.objects.filter(advertiser_id=advertiser_id).first():
        if currency_code and currency_code != existing.currency_code:
            raise existing.currency.mismatch(currency_code)
        return existing
    account.save(force_insert=(Account,))
    return account


def new_account(
    *,
    id: UUID | None = None,
    advertiser_id: UUID,
    name: str = "",
    currency_code: str | None = None,
    context: Context,
    **more: object,
) -> AdAccount:
    """Check an account, and return it unsaved."""
    currency_code = currency_code or DEFAULT_CURRENCY
    if not is_currency(currency_code):
        raise Refused(f"{currency_code!r} is not an ISO 4217 code, such as VND.", field="currency_code")
    account = AdAccount(
        id=id or new_id(),
        kind=KIND,
        advertiser_id=advertiser_id,
        name=name or f"Advertiser {advertiser_id}",
        currency_code=currency_code,
        **{"funding": Funding.PREPAID} | more,
        **context.created,
    )
    check_can_be_invoiced(account)
    return account


def lock_openings(*, shared: bool = False) -> None:
    """An import has too many advertisers to lock each, so it keeps everyone else from opening an account."""
    lock_name("opening ad accounts", shared=shared)
