"""UBL 2.1, for Peppol BIS Billing 3 and XRechnung 3. The schema fixes the order of the elements."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from core.money import ZERO
from invoicing.einvoices.en16931 import DISCOUNT, EInvoice, Line, Payment, Trader, Vat
from invoicing.einvoices.markup import group, leaf, xml_file

PEPPOL = "urn:cen.eu:en16931:2017#compliant#urn:fdc:peppol.eu:2017:poacc:billing:3.0"
XRECHNUNG = "urn:cen.eu:en16931:2017#compliant#urn:xeinkauf.de:kosit:xrechnung_3.0"

_BILLING_PROCESS = "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
_SCHEMAS = "urn:oasis:names:specification:ubl:schema:xsd"


def write(einvoice: EInvoice, *, customization: str) -> bytes:
    root = "CreditNote" if einvoice.is_credit_note else "Invoice"
    namespaces = {
        "xmlns": f"{_SCHEMAS}:{root}-2",
        "xmlns:cac": f"{_SCHEMAS}:CommonAggregateComponents-2",
        "xmlns:cbc": f"{_SCHEMAS}:CommonBasicComponents-2",
    }
    return xml_file(root, namespaces, _content(einvoice, root, customization))


def _content(einvoice: EInvoice, root: str, customization: str) -> Iterator[str]:
    yield leaf("cbc:CustomizationID", customization)
    yield leaf("cbc:ProfileID", _BILLING_PROCESS)
    yield leaf("cbc:ID", einvoice.number)
    yield leaf("cbc:IssueDate", einvoice.issued_on)
    yield leaf("cbc:DueDate", einvoice.due_on)
    yield leaf(f"cbc:{root}TypeCode", einvoice.type_code)
    yield _note(einvoice.notes)
    yield leaf("cbc:DocumentCurrencyCode", einvoice.currency)
    yield leaf("cbc:TaxCurrencyCode", einvoice.home_tax.currency.code) if einvoice.home_tax else ""
    yield leaf("cbc:BuyerReference", einvoice.buyer_reference)
    yield _period(einvoice.period)
    if einvoice.refers_to:
        number, day = einvoice.refers_to
        reference = leaf("cbc:ID", number), leaf("cbc:IssueDate", day)
        yield group("cac:BillingReference/cac:InvoiceDocumentReference", *reference)
    yield group("cac:AccountingSupplierParty", _party(einvoice.seller))
    yield group("cac:AccountingCustomerParty", _party(einvoice.buyer))
    yield _payment(einvoice.payment)
    yield _totals(einvoice)
    category = _category("cac:ClassifiedTaxCategory", einvoice.vat._replace(reason="", reason_code=""))
    for position, line in enumerate(einvoice.lines, 1):
        yield group(f"cac:{root}Line", leaf("cbc:ID", position), *_line(line, einvoice, category))


def _note(notes: Sequence[str]) -> str:
    """Peppol allows one note. What stands between its first two #s is read as a subject code, so give it one."""
    text = "\n\n".join(notes)
    return leaf("cbc:Note", f"#AAI#{text}" if "#" in text else text)


def _period(period: tuple[date, date]) -> str:
    return group("cac:InvoicePeriod", leaf("cbc:StartDate", period[0]), leaf("cbc:EndDate", period[1]))


def _party(party: Trader) -> str:
    address, endpoint = party.address, party.endpoint
    return group(
        "cac:Party",
        leaf("cbc:EndpointID", endpoint.id, schemeID=endpoint.scheme) if endpoint else "",
        group("cac:PartyIdentification", leaf("cbc:ID", party.identifier)),
        group(
            "cac:PostalAddress",
            leaf("cbc:StreetName", address.line1),
            leaf("cbc:AdditionalStreetName", address.line2),
            leaf("cbc:CityName", address.city),
            leaf("cbc:PostalZone", address.postcode),
            leaf("cbc:CountrySubentity", address.region),
            group("cac:Country", leaf("cbc:IdentificationCode", address.country)),
        ),
        _tax_id(party.vat_id, scheme="VAT"),
        _tax_id(party.tax_number, scheme="FC"),
        group(
            "cac:PartyLegalEntity",
            leaf("cbc:RegistrationName", party.name),
            leaf("cbc:CompanyID", party.registration_id, schemeID=party.registration_scheme),
            leaf("cbc:CompanyLegalForm", party.legal_information),
        ),
        group(
            "cac:Contact",
            leaf("cbc:Name", party.contact_name),
            leaf("cbc:Telephone", party.phone),
            leaf("cbc:ElectronicMail", party.email),
        ),
    )


def _tax_id(id: str, *, scheme: str) -> str:
    written = leaf("cbc:CompanyID", id)
    return written and group("cac:PartyTaxScheme", written, group("cac:TaxScheme", leaf("cbc:ID", scheme)))


def _payment(payment: Payment) -> str:
    branch = group("cac:FinancialInstitutionBranch", leaf("cbc:ID", payment.bic))
    return group(
        "cac:PaymentMeans",
        leaf("cbc:PaymentMeansCode", payment.means, name=payment.instructions),
        leaf("cbc:PaymentID", payment.reference),
        group("cac:PayeeFinancialAccount", leaf("cbc:ID", payment.iban), branch),
    ) + group("cac:PaymentTerms", leaf("cbc:Note", payment.terms))


def _totals(einvoice: EInvoice) -> str:
    tax = _amount("cbc:TaxAmount", einvoice.vat.amount, einvoice)
    # BR-DE-14 wants a rate here even outside the scope of VAT, where the lines must have none.
    category = _category("cac:TaxCategory", einvoice.vat._replace(rate=einvoice.vat.rate or ZERO))
    breakdown = _amount("cbc:TaxableAmount", einvoice.net, einvoice), tax, category
    taxes = group("cac:TaxTotal", tax, group("cac:TaxSubtotal", *breakdown))
    if home := einvoice.home_tax:
        taxes += group("cac:TaxTotal", leaf("cbc:TaxAmount", home.amount, currencyID=home.currency.code))
    return taxes + group(
        "cac:LegalMonetaryTotal",
        _amount("cbc:LineExtensionAmount", einvoice.net, einvoice),
        _amount("cbc:TaxExclusiveAmount", einvoice.net, einvoice),
        _amount("cbc:TaxInclusiveAmount", einvoice.total, einvoice),
        _amount("cbc:PrepaidAmount", einvoice.prepaid or None, einvoice),
        _amount("cbc:PayableAmount", einvoice.payable, einvoice),
    )


def _category(tag: str, vat: Vat) -> str:
    return group(
        tag,
        leaf("cbc:ID", vat.category),
        leaf("cbc:Percent", vat.rate),
        leaf("cbc:TaxExemptionReasonCode", vat.reason_code),
        leaf("cbc:TaxExemptionReason", vat.reason),
        group("cac:TaxScheme", leaf("cbc:ID", "VAT")),
    )


def _line(line: Line, einvoice: EInvoice, category: str) -> Iterator[str]:
    quantity = "cbc:CreditedQuantity" if einvoice.is_credit_note else "cbc:InvoicedQuantity"
    yield leaf("cbc:Note", line.note)
    yield leaf(quantity, line.quantity, unitCode=line.unit)
    yield _amount("cbc:LineExtensionAmount", line.amount, einvoice)
    yield _period(line.period)
    if line.allowance:
        yield group(
            "cac:AllowanceCharge",
            leaf("cbc:ChargeIndicator", "false"),
            leaf("cbc:AllowanceChargeReasonCode", DISCOUNT),
            leaf("cbc:AllowanceChargeReason", line.allowance_reason),
            _amount("cbc:Amount", line.allowance, einvoice),
        )
    yield group("cac:Item", leaf("cbc:Description", line.description), leaf("cbc:Name", line.name), category)
    base = leaf("cbc:BaseQuantity", line.base_quantity, unitCode=line.unit) if line.base_quantity > 1 else ""
    yield group("cac:Price", _amount("cbc:PriceAmount", line.price, einvoice), base)


def _amount(tag: str, amount: Decimal | None, einvoice: EInvoice) -> str:
    return leaf(tag, amount, currencyID=einvoice.currency)
