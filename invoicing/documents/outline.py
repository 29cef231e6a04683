"""How a document is presented around its lines, in its language. The PDF, the spreadsheet and mail share it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import pgettext
from stdnum import iban

from accounts.address_lines import address_lines
from accounts.parties import TaxTreatment
from accounts.vat_ids import eu_vat_country
from core.language import write_money, write_number, write_percent
from core.money import ZERO, Currency
from core.text import printed_name
from invoicing.documents.content import Document, DocumentLine, Party
from invoicing.invoices.treatments import legal_wording
from invoicing.values import BankAccount, HomeTax


class PartyBlock(NamedTuple):
    heading: str
    name: str
    details: Sequence[str]


class Transfer(NamedTuple):
    """A SEPA transfer, for a banking app to scan."""

    name: str
    iban: str
    bic: str
    amount: Decimal
    reference: str


class Note(NamedTuple):
    heading: str
    text: str
    transfer: Transfer | None = None
    is_link: bool = False  # Its text is a URL.


class LineGroup(NamedTuple):
    name: str  # "" when the lines need no heading or subtotal
    lines: Sequence[DocumentLine]
    subtotal: Decimal


@dataclass(frozen=True, kw_only=True)
class Outline:
    language: str  # blank on older documents, which print as they did
    title: str
    number: str
    parties: Sequence[PartyBlock]
    author: str
    currency: Currency
    facts: Sequence[tuple[str, date | str]]
    totals: Sequence[tuple[str, Decimal]]  # the last is the prominent one
    notes: Sequence[Note]
    footer: str
    logo: bytes | None
    mark: str = ""  # such as "Cancelled"


def outline_of(document: Document) -> Outline:
    with translation.override(document.language or None):
        return Outline(
            language=document.language,
            title=_title(document),
            number=document.number,
            parties=party_blocks(document.issuer, document.customer, addressed_as=_("Bill to")),
            author=document.issuer.name,
            currency=document.currency,
            facts=list(_facts(document)),
            totals=list(_totals(document)),
            notes=[note for note in _notes(document) if note.text.strip()],
            footer=document.footer,
            logo=document.logo,
            mark=_("Cancelled") if document.is_void else "",
        )


def group_lines(lines: Sequence[DocumentLine]) -> list[LineGroup]:
    runs = [list(run) for _key, run in groupby(lines, key=lambda line: line.group_key)]
    no_dealer = _("Other charges") if len(runs) > 1 else ""
    names = [next((line.group for line in run if line.group), no_dealer) for run in runs]
    subtotals = [sum((line.amount for line in run), ZERO) for run in runs]
    return list(map(LineGroup, names, runs, subtotals))


def party_blocks(issuer: Party, customer: Party, *, addressed_as: str) -> list[PartyBlock]:
    blocks = [
        PartyBlock(heading, printed_name(party.name, party.external_id), _details(party))
        for heading, party in [(pgettext("issuer", "From"), issuer), (addressed_as, customer)]
    ]
    return [block for block in blocks if block.name or block.details]


def bank_text(account: BankAccount | None, *, otherwise: str) -> str:
    """Say where to pay: to the account in the right currency, or else by the general details."""
    if not account:
        return otherwise
    lines = [account.details, labelled("IBAN", iban.format(account.iban)), labelled("BIC", account.bic)]
    return "\n".join(filter(None, lines))


def labelled(label: str, value: str) -> str:
    """Return "Phone: 123", or nothing without a value. French puts a space before the colon."""
    return value and _("%(label)s: %(value)s") % {"label": label, "value": value}


def _details(party: Party) -> list[str]:
    lines = [
        *(address_lines(party.postal_address) if party.postal_address else party.address.splitlines()),
        labelled(_("Contact"), party.contact_name),
        labelled(_("Phone"), party.phone),
        party.email,
        labelled(pgettext("EU VAT id", "Tax ID") if eu_vat_country(party.tax_id) else _("Tax ID"), party.tax_id),
        *(labelled(name, id) for name, id in party.other_tax_ids),
        labelled(_("Registration ID"), party.registration_id),
    ]
    return [line for line in lines if line.strip()]


def _title(document: Document) -> str:
    if document.is_write_off:
        return _("Write-off")
    return _("Credit note") if document.is_credit_note else _("Invoice")


def _facts(document: Document) -> Iterator[tuple[str, date | str]]:
    yield _("Date") if document.is_credit_note else _("Invoice date"), document.issued_on
    if document.due_on:
        yield _("Due date"), document.due_on
    if document.cycle:
        yield from zip((_("Cycle start"), _("Cycle end")), document.cycle, strict=True)
    if document.refers_to and document.is_credit_note:
        yield from zip((_("Invoice"), _("Invoice date")), document.refers_to, strict=True)
    elif document.refers_to:
        yield _("Replaces"), document.refers_to[0]
    if document.buyer_reference:
        yield _("Your reference"), document.buyer_reference


def _totals(document: Document) -> Iterator[tuple[str, Decimal]]:
    yield pgettext("before tax", "Subtotal"), document.subtotal
    for tax in document.taxes:
        yield f"{tax.name or _('Tax')} {write_percent(tax.rate)}", tax.tax_amount
    yield _("Total credited") if document.is_credit_note else _("Total"), document.total
    yield from amount_due_rows(document)


def amount_due_rows(document: Document) -> list[tuple[str, Decimal]]:
    """Return the rows under an invoice's total."""
    if document.is_credit_note or document.is_void or not document.states_amount_due:
        return []
    credit = [(_("Credit applied"), -document.paid_at_issue)] if document.paid_at_issue else []
    return [*credit, (_("Amount due"), document.amount_due)]


def _notes(document: Document) -> Iterator[Note]:
    tax = Note(_("Tax"), document.tax_note or legal_wording(document.tax_treatment))
    is_taxed = document.tax_treatment == TaxTreatment.STANDARD
    if not is_taxed:  # Why no tax is charged belongs next to the totals.
        yield tax
    if document.home_tax:
        yield home_tax_note(document.home_tax, document.currency)
    yield Note(_("Reason"), document.reason)
    yield Note(_("Note"), document.customer_note)
    if _asks_for_payment(document) and (bank := bank_text(document.bank_account, otherwise=document.bank_details)):
        reference = labelled(pgettext("to quote with a payment", "Reference"), document.number)
        yield Note(_("Pay to"), f"{bank}\n{reference}", _transfer(document))
    if _asks_for_payment(document):
        yield Note(_("Pay online"), document.payment_url, is_link=True)
    if is_taxed:
        yield tax


def home_tax_note(tax: HomeTax, currency: Currency) -> Note:
    rate = f"1 {currency.code} = {write_number(tax.rate)} {tax.currency.code}"
    text = _("%(amount)s, at the exchange rate %(rate)s") % {
        "amount": write_money(tax.amount, tax.currency),
        "rate": rate,
    }
    return Note(_("Tax in %(currency)s") % {"currency": tax.currency.code}, text)


def _asks_for_payment(document: Document) -> bool:
    """The oldest invoices, which state no amount due, always do."""
    if document.is_credit_note:
        return False
    return not document.states_amount_due or (not document.is_void and document.amount_due > 0)


def _transfer(document: Document) -> Transfer | None:
    account = document.bank_account
    if document.currency.code != "EUR" or not account or not account.iban:
        return None
    return Transfer(document.issuer.name, account.iban, account.bic, document.amount_due, document.number)
