"""UN/CEFACT's Cross Industry Invoice, in Factur-X's profile EN 16931. The schema fixes the order of the elements."""

from collections.abc import Iterator
from datetime import date

from accounts.parties import PostalAddress
from invoicing.einvoices.en16931 import DISCOUNT, EInvoice, Line, Payment, Trader
from invoicing.einvoices.markup import group, leaf, xml_file

_PROFILE = "urn:cen.eu:en16931:2017"
_NAMESPACES = {
    "xmlns:rsm": "urn:un:unece:uncefact:data:standard:CrossIndustryInvoice:100",
    "xmlns:ram": "urn:un:unece:uncefact:data:standard:ReusableAggregateBusinessInformationEntity:100",
    "xmlns:qdt": "urn:un:unece:uncefact:data:standard:QualifiedDataType:100",
    "xmlns:udt": "urn:un:unece:uncefact:data:standard:UnqualifiedDataType:100",
}


def write(einvoice: EInvoice) -> bytes:
    return xml_file("rsm:CrossIndustryInvoice", _NAMESPACES, _content(einvoice))


def _content(einvoice: EInvoice) -> Iterator[str]:
    yield group("rsm:ExchangedDocumentContext/ram:GuidelineSpecifiedDocumentContextParameter", leaf("ram:ID", _PROFILE))
    yield group(
        "rsm:ExchangedDocument",
        leaf("ram:ID", einvoice.number),
        leaf("ram:TypeCode", einvoice.type_code),
        _day("ram:IssueDateTime", einvoice.issued_on),
        *map(_note, einvoice.notes),
    )
    yield "<rsm:SupplyChainTradeTransaction>\n"
    category = group(
        "ram:ApplicableTradeTax",
        leaf("ram:TypeCode", "VAT"),
        leaf("ram:CategoryCode", einvoice.vat.category),
        leaf("ram:RateApplicablePercent", einvoice.vat.rate),
    )
    for position, line in enumerate(einvoice.lines, 1):
        yield _line(position, line, category)
    yield group(
        "ram:ApplicableHeaderTradeAgreement",
        leaf("ram:BuyerReference", einvoice.buyer_reference),
        _party("ram:SellerTradeParty", einvoice.seller),
        _party("ram:BuyerTradeParty", einvoice.buyer),
    )
    # The schema wants a delivery, and the rules want it not to be empty. It is the buyer who is served.
    recipient = leaf("ram:Name", einvoice.buyer.name), _address(einvoice.buyer.address)
    yield group("ram:ApplicableHeaderTradeDelivery/ram:ShipToTradeParty", *recipient)
    yield group("ram:ApplicableHeaderTradeSettlement", *_settlement(einvoice))
    yield "</rsm:SupplyChainTradeTransaction>\n"


def _line(position: int, line: Line, category: str) -> str:
    base = leaf("ram:BasisQuantity", line.base_quantity, unitCode=line.unit) if line.base_quantity > 1 else ""
    price = leaf("ram:ChargeAmount", line.price), base
    return group(
        "ram:IncludedSupplyChainTradeLineItem",
        group("ram:AssociatedDocumentLineDocument", leaf("ram:LineID", position), _note(line.note)),
        group("ram:SpecifiedTradeProduct", leaf("ram:Name", line.name), leaf("ram:Description", line.description)),
        group("ram:SpecifiedLineTradeAgreement/ram:NetPriceProductTradePrice", *price),
        group("ram:SpecifiedLineTradeDelivery", leaf("ram:BilledQuantity", line.quantity, unitCode=line.unit)),
        group(
            "ram:SpecifiedLineTradeSettlement",
            category,
            _period(line.period),
            _allowance(line) if line.allowance else "",
            group("ram:SpecifiedTradeSettlementLineMonetarySummation", leaf("ram:LineTotalAmount", line.amount)),
        ),
    )


def _allowance(line: Line) -> str:
    return group(
        "ram:SpecifiedTradeAllowanceCharge",
        group("ram:ChargeIndicator", leaf("udt:Indicator", "false")),
        leaf("ram:ActualAmount", line.allowance),
        leaf("ram:ReasonCode", DISCOUNT),
        leaf("ram:Reason", line.allowance_reason),
    )


def _party(tag: str, party: Trader) -> str:
    endpoint = party.endpoint
    registration = leaf("ram:ID", party.registration_id, schemeID=party.registration_scheme)
    uri = leaf("ram:URIID", endpoint.id, schemeID=endpoint.scheme) if endpoint else ""
    return group(
        tag,
        leaf("ram:ID", party.identifier),
        leaf("ram:Name", party.name),
        leaf("ram:Description", party.legal_information),
        group("ram:SpecifiedLegalOrganization", registration),
        group(
            "ram:DefinedTradeContact",
            leaf("ram:PersonName", party.contact_name),
            group("ram:TelephoneUniversalCommunication", leaf("ram:CompleteNumber", party.phone)),
            group("ram:EmailURIUniversalCommunication", leaf("ram:URIID", party.email)),
        ),
        _address(party.address),
        group("ram:URIUniversalCommunication", uri),
        group("ram:SpecifiedTaxRegistration", leaf("ram:ID", party.vat_id, schemeID="VA")),
        group("ram:SpecifiedTaxRegistration", leaf("ram:ID", party.tax_number, schemeID="FC")),
    )


def _address(address: PostalAddress) -> str:
    return group(
        "ram:PostalTradeAddress",
        leaf("ram:PostcodeCode", address.postcode),
        leaf("ram:LineOne", address.line1),
        leaf("ram:LineTwo", address.line2),
        leaf("ram:CityName", address.city),
        leaf("ram:CountryID", address.country),
        leaf("ram:CountrySubDivisionName", address.region),
    )


def _settlement(einvoice: EInvoice) -> Iterator[str]:
    vat, payment, home = einvoice.vat, einvoice.payment, einvoice.home_tax
    yield leaf("ram:PaymentReference", payment.reference)
    yield leaf("ram:TaxCurrencyCode", home.currency.code) if home else ""
    yield leaf("ram:InvoiceCurrencyCode", einvoice.currency)
    yield _means(payment)
    yield group(
        "ram:ApplicableTradeTax",
        leaf("ram:CalculatedAmount", vat.amount),
        leaf("ram:TypeCode", "VAT"),
        leaf("ram:ExemptionReason", vat.reason),
        leaf("ram:BasisAmount", einvoice.net),
        leaf("ram:CategoryCode", vat.category),
        leaf("ram:ExemptionReasonCode", vat.reason_code),
        leaf("ram:RateApplicablePercent", vat.rate),
    )
    yield _period(einvoice.period)
    due = _day("ram:DueDateDateTime", einvoice.due_on) if einvoice.due_on else ""
    yield group("ram:SpecifiedTradePaymentTerms", leaf("ram:Description", payment.terms), due)
    yield group(
        "ram:SpecifiedTradeSettlementHeaderMonetarySummation",
        leaf("ram:LineTotalAmount", einvoice.net),
        leaf("ram:TaxBasisTotalAmount", einvoice.net),
        leaf("ram:TaxTotalAmount", vat.amount, currencyID=einvoice.currency),
        leaf("ram:TaxTotalAmount", home.amount, currencyID=home.currency.code) if home else "",
        leaf("ram:GrandTotalAmount", einvoice.total),
        leaf("ram:TotalPrepaidAmount", einvoice.prepaid or None),
        leaf("ram:DuePayableAmount", einvoice.payable),
    )
    if einvoice.refers_to:
        number, day = einvoice.refers_to
        issued = _day("ram:FormattedIssueDateTime", day, prefix="qdt")
        yield group("ram:InvoiceReferencedDocument", leaf("ram:IssuerAssignedID", number), issued)


def _means(payment: Payment) -> str:
    return group(
        "ram:SpecifiedTradeSettlementPaymentMeans",
        leaf("ram:TypeCode", payment.means),
        leaf("ram:Information", payment.instructions),
        group("ram:PayeePartyCreditorFinancialAccount", leaf("ram:IBANID", payment.iban)),
        group("ram:PayeeSpecifiedCreditorFinancialInstitution", leaf("ram:BICID", payment.bic)),
    )


def _note(text: str) -> str:
    return group("ram:IncludedNote", leaf("ram:Content", text))


def _period(period: tuple[date, date]) -> str:
    start, end = period
    return group("ram:BillingSpecifiedPeriod", _day("ram:StartDateTime", start), _day("ram:EndDateTime", end))


def _day(tag: str, day: date, *, prefix: str = "udt") -> str:
    return group(tag, leaf(f"{prefix}:DateTimeString", day.isoformat().replace("-", ""), format="102"))
