"""A German company and French customers, with all that each format of e-invoice needs."""

from decimal import Decimal

from accounts.models import Account
from invoicing.services.set_letterhead import set_letterhead
from tests.story import context_at

COMPANY = {
    "name": "Nordlicht GmbH",
    "email": "billing@nordlicht.example",
    "phone": "+49 30 123456",
    "contact_name": "Buchhaltung",
    "tax_id": "DE136695976",
    "address_line1": "Hauptstraße 1",
    "city": "Berlin",
    "postcode": "10115",
    "country": "DE",
    "electronic_scheme": "9930",
    "electronic_id": "DE136695976",
    "bank_accounts": [{"currency": code, "iban": "DE89370400440532013000"} for code in ("EUR", "USD")],
}
CUSTOMER = {
    "email": "ap@garage.example",
    "tax_id": "FR40303265045",
    "address_line1": "1 rue de la Paix",
    "city": "Paris",
    "postcode": "75002",
    "country": "FR",
    "electronic_scheme": "9957",
    "electronic_id": "FR40303265045",
    "buyer_reference": "PO-17",
}


def set_company(*, on="2020-01-01", **changes):
    return set_letterhead(**COMPANY | changes, context=context_at(on))


def e_invoiced(account, format="ubl", **changes):
    """Give an account of any product its details, and no tax."""
    details = CUSTOMER | {"e_invoice_format": format, "tax_treatment": "ZeroRated"} | changes
    Account.objects.filter(id=account.id).update(**details)


def french(format="ubl"):
    """The details of a reseller that pays 20% of tax, so that 80.00 is 96.00."""
    return CUSTOMER | {"e_invoice_format": format, "currency_code": "EUR", "tax_rate": Decimal(20), "tax_name": "VAT"}
