from typing import Any

from accounts.addresses import check_party_addresses
from accounts.mail_addresses import check_addresses
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from invoicing.bank_accounts import read_bank_accounts
from invoicing.home_currency import read_home_currency
from invoicing.models import Letterhead

_MAX_LOGO_BYTES = 1024 * 1024


@service
def set_letterhead(*, name: str, logo: bytes = b"", context: Context, **details: Any) -> Letterhead:
    """Replace all of the company's details, for the invoices issued from now on. See `Letterhead.DETAILS`."""
    if not name:
        raise Refused("The company has no name yet. Give it one.", field="name")
    company = Letterhead(name=name, logo=logo, **details, **context.created)
    check_addresses(company.email)
    check_party_addresses(company)
    company.bank_accounts = read_bank_accounts(company.bank_accounts)
    company.home_currency = read_home_currency(company.home_currency)
    company.printed_logo = _printed(logo) if logo else b""
    company.save(force_insert=True)
    return company


def _printed(logo: bytes) -> bytes:
    """Return the logo as documents print it. An invoice keeps its logo for ever, so one that fails is refused."""
    from invoicing.documents.logo import as_printed  # Slow to import.

    if earlier := Letterhead.objects.filter(logo=logo).first():  # It may predate the limit on pixels.
        return bytes(earlier.printed_logo)
    if len(logo) > _MAX_LOGO_BYTES:
        raise Refused("The logo is larger than 1 MB. Save it smaller.", field="logo")
    try:
        return as_printed(logo)
    except ValueError as error:
        raise Refused(str(error), field="logo") from None
