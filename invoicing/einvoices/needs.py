"""What each format needs of the company and the account, and what EN 16931 cannot say at all."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from accounts.addresses import PEPPOL_SCHEMES, SCHEMES
from accounts.parties import EInvoiceFormat
from invoicing.documents.content import Document, Party
from invoicing.einvoices import identifiers
from invoicing.einvoices.en16931 import LOWEST_RATE, Category, category_of, stated_rate
from invoicing.einvoices.markup import cleaned

Whose = Literal["company", "account"]
_Faults = Iterator[tuple[str, str]]  # A field, and what is wrong with it.


class Lack(NamedTuple):
    whose: Whose
    field: str  # As the API names it.
    message: str  # A whole sentence, which names both.


def lacking(document: Document, format: str) -> list[Lack]:
    """Return all that keeps the document from being written in this format. Its lines are not read."""
    countries = {identifiers.country_of(party) for party in (document.issuer, document.customer)}
    # Peppol has taken over XRechnung's rules for invoices within Germany.
    is_german = format == EInvoiceFormat.XRECHNUNG or (format == EInvoiceFormat.UBL and countries == {"DE"})
    category = category_of(document)
    faults: dict[Whose, list[tuple[str, str]]] = {
        "company": [
            *_of_party(document.issuer, category, format, is_german=is_german),
            *_of_company(document, category, is_german=is_german),
        ],
        "account": [
            *_of_party(document.customer, category, format, is_german=is_german),
            *_of_account(document, format),
        ],
    }
    return [Lack(whose, field, f"The {whose}'s {field} {fault}.") for whose in faults for field, fault in faults[whose]]


def _of_party(party: Party, category: Category, format: str, *, is_german: bool) -> _Faults:
    if not cleaned(party.name):
        yield "name", "is missing"

    parts = ("city", "postcode", "country") if is_german else ("country",)
    if not party.postal_address:
        yield "postalAddress", "is missing"
    elif missing := [part for part in parts if not cleaned(getattr(party.postal_address, part))]:
        yield "postalAddress", f"has no {' or '.join(missing)}"

    if category == Category.REVERSE_CHARGE and not identifiers.vat_id_of(party):
        yield "taxId", "must be a valid VAT id, for reverse charge"
    elif category != Category.OUTSIDE_SCOPE and identifiers.has_mistyped_vat_id(party):
        yield "taxId", f"{party.tax_id} is not a valid EU VAT id: check its digits"

    is_peppol = format == EInvoiceFormat.UBL
    if not (endpoint := identifiers.endpoint_of(party, format)):
        if format != EInvoiceFormat.FACTURX:
            yield "electronicAddress", "is missing" if is_peppol else "is missing, and no email stands in for it"
    elif endpoint.scheme not in (PEPPOL_SCHEMES if is_peppol else SCHEMES):
        owner = "Peppol" if is_peppol else "EN 16931"
        yield "electronicAddress", f'has the scheme "{endpoint.scheme}", which {owner} lacks: use one such as 0088'
    elif is_peppol and not identifiers.passes_peppols_check(endpoint):
        yield "electronicAddress", f"{endpoint.id} is no id of the scheme {endpoint.scheme}: give its digits alone"


def _of_company(document: Document, category: Category, *, is_german: bool) -> _Faults:
    company = document.issuer
    if not cleaned(company.tax_id) and category != Category.REVERSE_CHARGE:  # That has asked for one already.
        if category != Category.OUTSIDE_SCOPE:
            yield "taxId", "is missing"
        elif not cleaned(company.registration_id):
            yield "taxId", "is missing, and no registrationId stands in for it"
    if not is_german:
        return
    for field, value in {"contactName": company.contact_name, "phone": company.phone, "email": company.email}.items():
        if not cleaned(value):
            yield field, "is missing"
    if not (document.is_credit_note or document.bank_account or cleaned(document.bank_details)):
        yield "bankAccounts", f"has none in {document.currency.code}"


def _of_account(document: Document, format: str) -> _Faults:
    currency = document.currency
    if format != EInvoiceFormat.FACTURX and not cleaned(document.buyer_reference):
        yield "buyerReference", "is missing"
    if currency.decimals > 2:
        yield "currency", f"is {currency.code}, which has {currency.decimals} decimals, and EN 16931 allows 2"
    if len(document.taxes) > 1:
        yield "taxes", f"are {' and '.join(row.name for row in document.taxes)}, and EN 16931 allows one tax on a line"
    elif category_of(document) == Category.STANDARD:
        (row,) = document.taxes
        if row.rate < LOWEST_RATE:
            yield "taxes", f"have a rate of {row.rate.normalize():f}%, and EN 16931 allows none below {LOWEST_RATE}%"
        elif not stated_rate(row):
            amounts = f"{currency.format(row.tax_amount)} on {currency.format(row.taxable_amount)}"
            yield "taxes", f"come to {amounts} here, and EN 16931 wants a rate that gives that"
