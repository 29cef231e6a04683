"""Reading an invoice or a credit note into a `Document`."""

from collections.abc import Sequence
from dataclasses import replace

from django.utils import translation
from django.utils.translation import gettext as _

from accounts.models import Account
from accounts.parties import ElectronicAddress, PostalAddress
from core.language import write_percent
from core.money import ZERO, Currency
from invoicing.documents.content import Document, DocumentLine, Party
from invoicing.invoices.lines import load_items
from invoicing.models import CreditNote, CreditNoteLine, Invoice, Letterhead
from invoicing.product import product_of
from invoicing.values import ChargeType, DraftLine, flat_charge
from invoicing.wording import describe, recovered


def document_of(source: Invoice | CreditNote, *, with_lines: bool = True) -> Document:
    """Return what a document says, with its lines worded in its language. An invoice need not be saved."""
    document = _of_invoice(source) if isinstance(source, Invoice) else _of_credit_note(source)
    if not with_lines:
        return document
    with translation.override(document.language or None):
        lines = _billed_lines(source) if isinstance(source, Invoice) else _credited_lines(source)
        return replace(document, lines=[_line(line, is_older=not document.language) for line in lines])


def issuer_of(company: Letterhead) -> Party:
    return Party(
        name=company.name,
        address=company.address,
        email=company.email,
        tax_id=company.tax_id,
        postal_address=company.postal_address,
        electronic_address=company.electronic_address,
        other_tax_ids=[(each["name"], each["id"]) for each in company.other_tax_ids],
        registration_id=company.registration_id,
        contact_name=company.contact_name,
        phone=company.phone,
    )


def customer_of(account: Account) -> Party:
    """Return the customer as it is today. An invoice has its own copy."""
    return Party(
        name=account.name,
        address=account.address,
        email=account.email,
        tax_id=account.tax_id,
        external_id=account.printed_external_id,
        postal_address=account.postal_address,
        electronic_address=account.electronic_address,
    )


def _of_invoice(invoice: Invoice) -> Document:
    return replace(
        _as_issued(invoice),
        is_void=bool(invoice.voided_on),
        due_on=invoice.due_on,
        cycle=(invoice.cycle_start, invoice.cycle_end),
        refers_to=(invoice.replaces.number, invoice.replaces.issued_on) if invoice.replaces else None,
        paid_at_issue=invoice.credit_at_issue or ZERO,
        states_amount_due=invoice.credit_at_issue is not None,
        payment_url=invoice.printed_payment_url,
        customer_note=invoice.void_note,
    )


def _of_credit_note(note: CreditNote) -> Document:
    """A credit note has the parties, the language and the tax treatment of its invoice."""
    return replace(
        _as_issued(note.invoice),
        number=note.number,
        issued_on=note.issued_on,
        subtotal=note.subtotal,
        taxes=note.tax_rows,
        total=note.total,
        home_tax=note.home_tax,
        is_credit_note=True,
        is_write_off=note.is_write_off,
        refers_to=(note.invoice.number, note.invoice.issued_on),
        customer_note=note.customer_note or "",
        reason=note.reason if note.customer_note is None else "",
    )


def _as_issued(invoice: Invoice) -> Document:
    company = invoice.letterhead or Letterhead()
    postal, electronic = invoice.customer_postal_address, invoice.customer_electronic_address
    return Document(
        number=invoice.number,
        language=invoice.language,
        issued_on=invoice.issued_on,
        issuer=issuer_of(company),
        customer=Party(
            name=invoice.customer_name,
            address=invoice.customer_address,
            email=invoice.customer_email,
            tax_id=invoice.customer_tax_id,
            external_id=invoice.customer_external_id,
            postal_address=PostalAddress(**postal) if postal else None,
            electronic_address=ElectronicAddress(**electronic) if electronic else None,
        ),
        currency=invoice.currency,
        lines=[],
        subtotal=invoice.subtotal,
        taxes=invoice.tax_rows,
        tax_treatment=invoice.tax_treatment,
        total=invoice.total,
        home_tax=invoice.home_tax,
        buyer_reference=invoice.buyer_reference,
        tax_note=invoice.tax_note,
        bank_account=company.bank_account_in(invoice.currency_code),
        bank_details=company.bank_details,
        footer=company.footer,
        logo=bytes(company.printed_logo) or None,
    )


def _billed_lines(invoice: Invoice) -> Sequence[DraftLine]:
    if not invoice._state.adding:
        load_items([invoice])
    return product_of(invoice.account).printed(invoice.items)


def _credited_lines(note: CreditNote) -> Sequence[DraftLine]:
    """A note lists each line that it credits, but for months paid ahead."""
    currency = note.currency
    lines = [_as_credited(line, currency) for line in note.lines.select_related("line__charge")]
    return product_of(note.account).printed(lines) if any(line.charge.due_on for line in lines) else lines


def _as_credited(credited: CreditNoteLine, currency: Currency) -> DraftLine:
    """A line that is credited in part shows no rate and no discount, since they would not make its amount."""
    if not (line := credited.line):
        month = flat_charge(credited.type, credited.describe(), credited.amount, on=credited.period.first_day)
        return DraftLine(None, month._replace(service_end=credited.period.last_day, unit_price=None), "", "", currency)
    charge = recovered(line.charge.facts, currency, line.source_name)
    if charge.amount != credited.amount:
        charge = charge._replace(amount=credited.amount, unit_price=None, discount_percent=None, discount_amount=ZERO)
    return DraftLine(
        line.id, charge, line.dealer_name, line.source_name, currency, dealer_external_id=line.dealer_external_id
    )


def _line(line: DraftLine, *, is_older: bool) -> DocumentLine:
    charge = line.charge
    is_account_wide = charge.shares or charge.type == ChargeType.TOP_UP
    return DocumentLine(
        group_key=str(charge.dealer_id),
        group=_("Account-wide charges") if is_account_wide else line.printed_dealer,
        description=charge.description if is_older else describe(charge, line.currency, source_name=line.source_name),
        service_start=charge.service_start,
        service_end=charge.service_end,
        quantity=charge.quantity,
        base_quantity=1 if is_older else charge.base_quantity,
        unit_price=charge.unit_price,
        amount=charge.amount,
        discount=f"{charge.discount_name}, {write_percent(charge.discount_percent)}" if charge.discount_percent else "",
        discount_amount=charge.discount_amount,
        shares=[(each["dealerName"], int(each["quantity"])) for each in charge.shares or ()],
    )
