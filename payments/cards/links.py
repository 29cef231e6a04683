"""Payment links. A link names an invoice and is signed, so it needs no login and nothing is stored for it."""

from collections import defaultdict
from collections.abc import Sequence
from uuid import UUID

from django.conf import settings
from django.db.models import prefetch_related_objects
from django.utils.crypto import constant_time_compare, salted_hmac

from invoicing.models import Invoice
from invoicing.product import product_of
from payments.cards.amounts import why_not_payable
from payments.cards.settings import is_on

INVOICE, TOP_UP = "payment link", "top-up"  # A token that was made for one purpose is no good for the other.


def links_are_on() -> bool:
    return is_on() and bool(settings.DUEBOOK_PUBLIC_URL)


def payment_url(invoice: Invoice) -> str | None:
    """Return the invoice's link, if what remains can be paid online today."""
    return payment_urls([invoice]).get(invoice.id)


def payment_urls(invoices: Sequence[Invoice]) -> dict[UUID, str]:
    """Return the links of many invoices by id, in a constant number of statements."""
    if not links_are_on():
        return {}
    owed = [each for each in invoices if each.remaining and not each.is_disputed]
    owed = [each for each in owed if not why_not_payable(each.remaining, each.currency)]
    prefetch_related_objects(owed, "account")
    by_product = defaultdict(list)
    for invoice in owed:
        by_product[product_of(invoice.account)].append(invoice)
    return {each.id: page_url(each.id) for product, own in by_product.items() for each in product.payable(own)}


def page_url(invoice_id: UUID) -> str:
    return f"{settings.DUEBOOK_PUBLIC_URL}/pay/{_token(invoice_id, INVOICE)}"


def top_up_return_url(account_id: UUID) -> str:
    return f"{settings.DUEBOOK_PUBLIC_URL}/pay/{_token(account_id, TOP_UP)}/top-up"


def id_in(token: str, purpose: str) -> UUID | None:
    """Return the id that a token names, unless it was altered."""
    try:
        id = UUID(token[:32])
    except ValueError:
        return None
    return id if constant_time_compare(token, _token(id, purpose)) else None


def _token(id: UUID, purpose: str) -> str:
    """Only letters and digits, since mail programs end a link at punctuation."""
    return id.hex + salted_hmac(purpose, id.bytes, algorithm="sha256").hexdigest()[:32]
