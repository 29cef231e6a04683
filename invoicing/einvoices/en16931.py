"""A document in the terms of EN 16931, which CII and UBL then only spell. BT-n and BR-n are the standard's names."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext

from accounts.parties import ElectronicAddress, PostalAddress, TaxTreatment
from core.language import write_figure, write_number, write_percent
from core.money import ZERO, Currency
from invoicing.documents.content import Document, DocumentLine, Party
from invoicing.documents.outline import home_tax_note, labelled
from invoicing.einvoices.identifiers import email_of, endpoint_of, registration_of, vat_id_of
from invoicing.einvoices.markup import cleaned
from invoicing.invoices.treatments import legal_wording
from invoicing.values import HomeTax, TaxRow

DISCOUNT = "95"  # UNTDID 5189
LOWEST_RATE = Decimal("0.5")  # BR-CO-17 rounds the rate, and allows no tax where that gives 0.
_HALF_A_CENT = Decimal("0.005")


class Category(StrEnum):
    """UNTDID 5305."""

    STANDARD = "S"
    ZERO_RATED = "Z"
    EXEMPT = "E"
    REVERSE_CHARGE = "AE"
    OUTSIDE_SCOPE = "O"


class Means(StrEnum):
    """UNTDID 4461."""

    NOT_DEFINED = "1"
    TRANSFER = "30"
    AS_AGREED = "57"
    SEPA_TRANSFER = "58"


_CATEGORIES: dict[str, Category] = {
    TaxTreatment.ZERO_RATED: Category.ZERO_RATED,
    TaxTreatment.EXEMPT: Category.EXEMPT,
    TaxTreatment.REVERSE_CHARGE: Category.REVERSE_CHARGE,
    TaxTreatment.OUTSIDE_SCOPE: Category.OUTSIDE_SCOPE,
}
_REASON_CODES = {Category.REVERSE_CHARGE: "VATEX-EU-AE", Category.OUTSIDE_SCOPE: "VATEX-EU-O"}


class Vat(NamedTuple):
    """The one VAT breakdown, which covers every line."""

    category: Category
    rate: Decimal | None  # Outside the scope of VAT there is none, not even zero.
    amount: Decimal
    reason: str = ""  # Why nothing is charged.
    reason_code: str = ""


class Trader(NamedTuple):
    """The seller or the buyer."""

    name: str
    address: PostalAddress
    endpoint: ElectronicAddress | None
    identifier: str
    vat_id: str
    email: str
    tax_number: str = ""  # A tax ID that is no VAT id.
    registration_scheme: str = ""
    registration_id: str = ""
    legal_information: str = ""
    contact_name: str = ""
    phone: str = ""


class Payment(NamedTuple):
    means: Means
    reference: str = ""
    iban: str = ""
    bic: str = ""
    instructions: str = ""
    terms: str = ""


class Line(NamedTuple):
    """`quantity` x `price` / `base_quantity`, less `allowance`, is `amount`."""

    name: str
    description: str
    note: str
    period: tuple[date, date]
    quantity: int
    unit: str
    price: Decimal
    base_quantity: int
    allowance: Decimal
    allowance_reason: str
    amount: Decimal


@dataclass(frozen=True, kw_only=True)
class EInvoice:
    is_credit_note: bool
    number: str
    issued_on: date
    due_on: date | None
    currency: str
    buyer_reference: str
    refers_to: tuple[str, date] | None
    period: tuple[date, date]
    notes: Sequence[str]
    seller: Trader
    buyer: Trader
    payment: Payment
    lines: Sequence[Line]
    vat: Vat
    home_tax: HomeTax | None  # BT-6 and BT-111
    net: Decimal
    total: Decimal
    prepaid: Decimal
    payable: Decimal

    @property
    def type_code(self) -> str:
        """UNTDID 1001."""
        return "381" if self.is_credit_note else "380"


def einvoice_of(document: Document, format: str) -> EInvoice:
    """The document must have all that `needs.lacking` asks for."""
    exact, home_tax = document.currency.exact, document.home_tax
    with translation.override(document.language or settings.LANGUAGE_CODE):
        vat, payment = _vat(document), _payment(document)
        lines = [_line(line, document) for line in document.lines or [_only_line(document)]]
        tax_notes = "" if vat.reason else _tax_note(document), _rate_note(document, vat)
        home_note = (
            labelled(*home_tax_note(home_tax, document.currency)[:2]) if home_tax else ""
        )  # No term has the rate.
    return EInvoice(
        is_credit_note=document.is_credit_note,
        number=document.number,
        issued_on=document.issued_on,
        due_on=None if document.is_credit_note else document.due_on,
        currency=document.currency.code,
        buyer_reference=document.buyer_reference,
        refers_to=document.refers_to,
        # Not the billing cycle: Peppol wants every line inside it, late usage and months paid ahead too.
        period=(min(line.period[0] for line in lines), max(line.period[1] for line in lines)),
        notes=[note for note in (document.customer_note, *tax_notes, home_note, document.footer) if cleaned(note)],
        seller=_seller(document.issuer, vat.category, format),
        buyer=_trader(document.customer, vat.category, format),
        payment=payment,
        lines=lines,
        vat=vat,
        home_tax=home_tax if home_tax and home_tax.currency.decimals <= 2 else None,  # BR-DEC-15
        net=exact(document.subtotal),
        total=exact(document.total),
        prepaid=exact(document.paid_at_issue),
        payable=exact(document.amount_due),
    )


def category_of(document: Document) -> Category:
    """A Standard account with no tax is outside the scope of VAT, and one whose rate is 0 is zero-rated."""
    if document.tax_treatment != TaxTreatment.STANDARD:
        return _CATEGORIES[document.tax_treatment]
    if not document.taxes:
        return Category.OUTSIDE_SCOPE
    return Category.STANDARD if any(row.rate for row in document.taxes) else Category.ZERO_RATED


def stated_rate(row: TaxRow) -> Decimal | None:
    """Return the rate, or else the nearest short one that BR-CO-17 accepts for this tax, or None if there is none.

    The rule wants the tax to be less than 1 away from what the rate gives. An invoice's last credit note takes all the
    tax that is left, such as 1,658 yen on 16,570 at 10%. Its amounts must stand, so it states 10.003%.
    """
    net, tax = row.taxable_amount, row.tax_amount
    rates = [row.rate]
    if net:
        nearest = (tax + Decimal("0.5").copy_sign(net * row.rate / 100 - tax)) * 100 / net
        rates += [round(nearest, decimals) for decimals in range(12)]
    fitting = (rate for rate in rates if rate >= LOWEST_RATE and abs(tax - net * rate / 100) < 1 - _HALF_A_CENT)
    return next(map(Decimal.normalize, fitting), None)


def _rate_note(document: Document, vat: Vat) -> str:
    if vat.category != Category.STANDARD or vat.rate == (rate := document.taxes[0].rate):
        return ""
    text = gettext("The tax rate is %(rate)s. This credits what is left of the invoice's tax, after rounding.")
    return text % {"rate": write_percent(rate)}


def _vat(document: Document) -> Vat:
    category, nothing = category_of(document), document.currency.exact(ZERO)
    if category == Category.STANDARD:
        (row,) = document.taxes
        return Vat(category, stated_rate(row), document.currency.exact(row.tax_amount))
    if category == Category.ZERO_RATED:  # BR-Z-10 forbids a reason.
        return Vat(category, ZERO, nothing)
    rate = None if category == Category.OUTSIDE_SCOPE else ZERO
    reason = _tax_note(document) or gettext("No tax is charged.")
    return Vat(category, rate, nothing, reason, _REASON_CODES.get(category, ""))


def _tax_note(document: Document) -> str:
    is_standard = document.tax_treatment == TaxTreatment.STANDARD
    return cleaned(document.tax_note) or ("" if is_standard else legal_wording(document.tax_treatment))


def _trader(party: Party, category: Category, format: str) -> Trader:
    assert party.postal_address
    return Trader(
        name=party.name,
        address=party.postal_address,
        endpoint=endpoint_of(party, format),
        identifier=party.external_id,
        vat_id="" if category == Category.OUTSIDE_SCOPE else vat_id_of(party),  # BR-O-02
        email=email_of(party),
    )


def _seller(party: Party, category: Category, format: str) -> Trader:
    seller, (scheme, registration_id) = _trader(party, category, format), registration_of(party)
    return seller._replace(
        identifier="" if seller.vat_id or registration_id else party.tax_id,  # BR-CO-26 wants one of the three.
        tax_number="" if vat_id_of(party) else party.tax_id,
        registration_scheme=scheme,
        registration_id=registration_id,
        legal_information="; ".join(f"{name}: {id}" for name, id in party.other_tax_ids),
        contact_name=party.contact_name,
        phone=party.phone,
    )


def _payment(document: Document) -> Payment:
    if document.is_credit_note:  # It has no due date, so BR-CO-25 wants terms.
        return Payment(Means.AS_AGREED, terms=gettext("This amount is credited to your account."))
    account = document.bank_account
    if not (account and account.iban):
        instructions = "\n".join(filter(None, [account.details, account.bic])) if account else document.bank_details
        return Payment(Means.NOT_DEFINED, document.number, instructions=instructions)
    means = Means.SEPA_TRANSFER if document.currency.code == "EUR" else Means.TRANSFER
    return Payment(means, document.number, account.iban.replace(" ", ""), account.bic, account.details)


def _only_line(document: Document) -> DocumentLine:
    """BR-16 wants a line, and a credit note for nothing but tax has none."""
    return DocumentLine(
        group_key="",
        group="",
        description="",
        service_start=document.issued_on,
        service_end=document.issued_on,
        quantity=1,
        unit_price=None,
        amount=document.subtotal,
    )


def _line(line: DocumentLine, document: Document) -> Line:
    """A line that does not multiply out to the cent is 1 x its amount before any discount, with a note of its working.

    Such are graduated tiers, a deduction, a part that is credited, and 23/30 x 5,000 yen, which is billed as 3,833.
    """
    exact, gross = document.currency.exact, line.amount + line.discount_amount
    quantity, price, base = line.quantity, line.unit_price, line.base_quantity
    notes = [f"{name}: {write_number(records)}" for name, records in line.shares]
    if price is None or abs(quantity * price - gross * base) > _HALF_A_CENT * base:
        notes.insert(0, _working(line, document.currency))
        quantity, price, base = 1, gross, 1
    return Line(
        name=cleaned(line.description) or gettext("Charge"),
        description=line.group,
        note="\n".join(notes),
        period=(line.service_start, line.service_end),
        quantity=quantity,
        unit="DAY" if base > 1 else "C62",  # UN/ECE Recommendation 20, in which C62 is "one".
        price=exact(price),
        base_quantity=base,
        allowance=exact(line.discount_amount),
        allowance_reason=line.discount,
        amount=exact(line.amount),
    )


def _working(line: DocumentLine, currency: Currency) -> str:
    quantity = write_number(line.quantity) + (f"/{line.base_quantity}" if line.base_quantity > 1 else "")
    if line.unit_price is not None:
        return f"{quantity} × {write_figure(line.unit_price, currency)}"
    return "" if quantity == "1" else gettext("Quantity: %(quantity)s") % {"quantity": quantity}
