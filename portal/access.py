"""Whether the portal is on, and who may log in to it."""

from django.conf import settings

from accounts.mail_addresses import addresses_in
from accounts.models import Account
from core.errors import NotFound, Refused
from invoicing.product import product_of


def is_on() -> bool:
    return bool(settings.DUEBOOK_PORTAL and settings.DUEBOOK_PUBLIC_URL)


def has_portal(account: Account) -> bool:
    """A product that mails its customers nothing deals with them elsewhere."""
    return product_of(account).is_mailed


def check_has_portal(account: Account) -> None:
    if not is_on():
        raise NotFound("The portal is off. Set DUEBOOK_PORTAL and DUEBOOK_PUBLIC_URL, and restart.", code="PORTAL_OFF")
    if not has_portal(account):
        raise Refused(f"{account} has no portal, as its product's customers are not mailed.", field="account_id")


def as_listed(address: str, account: Account) -> str | None:
    """Return the address as the account spells it, or None if it is not one of the account's."""
    return next((each for each in addresses_in(account.email) if each.lower() == address.lower()), None)
