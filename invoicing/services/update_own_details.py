"""A customer changes the few details that are its own to decide."""

from uuid import UUID

from django.utils.translation import gettext

from accounts.languages import read_language
from accounts.locking import lock_account
from accounts.mail_addresses import addresses_in, check_addresses
from accounts.models import Account
from core.context import Context
from core.customers import check_own_account
from core.db.transactions import customer_service
from core.errors import Refused
from events.outbox import NewEvent, publish
from invoicing.einvoices.eligibility import MissingDetails
from invoicing.einvoices.readiness import next_invoice_lacks
from invoicing.models import Letterhead


@customer_service(check_own_account)
def update_own_details(
    *,
    account_id: UUID,
    email: str | None = None,
    language: str | None = None,
    buyer_reference: str | None = None,
    context: Context,
) -> Account:
    """Change those that are given, and tell the addresses that the account had. Issued invoices do not change."""
    account = lock_account(account_id)
    before, lacked = _details(account), _lacks(account)
    if email is not None:
        account.email = _read_addresses(email)
    if language is not None:
        account.language = read_language(language)
    if buyer_reference is not None:
        account.buyer_reference = _fitting(buyer_reference, field="buyer_reference")
    if _details(account) == before:
        return account
    if lost := _lacks(account) - lacked:
        message = gettext("Your e-invoices need this detail, so it cannot be left out or have this value.")
        raise MissingDetails(message, field="buyer_reference" if ("account", "buyerReference") in lost else "email")
    account.save(update_fields=["email", "language", "buyer_reference"])
    payload = {"accountId": account.id, "resellerId": account.id, **_details(account), "previous": before}
    publish(NewEvent("AccountDetailsChanged", account.id, payload), context=context)
    return account


def _details(account: Account) -> dict[str, str]:
    return {"email": account.email, "language": account.language, "buyerReference": account.buyer_reference}


def _lacks(account: Account) -> set[tuple[str, str]]:
    company = Letterhead.newest_first().defer("logo").first() if account.e_invoice_format else None
    return {(each.whose, each.field) for each in next_invoice_lacks(account, company=company)}


def _read_addresses(text: str) -> str:
    if not (addresses := addresses_in(_fitting(text, field="email"))):
        raise Refused(gettext("Give at least one mail address, so that your invoices reach you."), field="email")
    for address in addresses:
        try:
            check_addresses(address)
        except Refused:
            message = gettext("%(address)s is not a mail address. Separate several with commas.")
            raise Refused(message % {"address": repr(address)}, field="email") from None
    return text.strip()


def _fitting(text: str, *, field: str) -> str:
    most = getattr(Account, field).field.max_length
    if len(text.strip()) > most:
        raise Refused(gettext("This is longer than %(most)s characters.") % {"most": most}, field=field)
    return text.strip()
