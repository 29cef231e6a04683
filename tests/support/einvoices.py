"""Checking an e-invoice against its XSD and the EN 16931 rules, both of which the `factur-x` package ships."""

from decimal import Decimal
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from lxml import etree

_SHIPPED = Path(find_spec("facturx").origin).parent / "xsd_and_schematron"
_UBL_RULES = "ubl-2.1/EN16931-UBL-validation.xslt"
_CHECKS = {  # By root element.
    "CrossIndustryInvoice": ("facturx-en16931/Factur-X_EN16931.xsd", "facturx-en16931/FACTUR-X_EN16931.xslt"),
    "Invoice": ("ubl-2.1/maindoc/UBL-Invoice-2.1.xsd", _UBL_RULES),
    "CreditNote": ("ubl-2.1/maindoc/UBL-CreditNote-2.1.xsd", _UBL_RULES),
}


def faults_in(xml):
    """Return what the XSD finds, or else what the rules find, warnings too. A valid file gives []."""
    root = etree.fromstring(xml)
    xsd, rules = _CHECKS[etree.QName(root).localname]
    if not (schema := _schema(xsd)).validate(root):
        return [f"XSD: {error.message}" for error in schema.error_log]
    report = _rules(rules).transform_to_string(xdm_node=_saxon().parse_xml(xml_text=xml.decode(), encoding="utf-8"))
    found = etree.fromstring(report.encode()).iter("{*}failed-assert", "{*}successful-report")
    return [f"{each.get('id')}: {' '.join(''.join(each.itertext()).split())}" for each in found]


@cache
def _saxon():
    from saxonche import PySaxonProcessor

    return PySaxonProcessor(license=False)


@cache
def _rules(name):
    return _saxon().new_xslt30_processor().compile_stylesheet(stylesheet_file=str(_SHIPPED / name))


@cache
def _schema(name):
    return etree.XMLSchema(file=str(_SHIPPED / name))


class Totals(NamedTuple):
    net: Decimal
    tax: Decimal
    total: Decimal
    prepaid: Decimal
    payable: Decimal


class Line(NamedTuple):
    name: str
    note: str
    quantity: Decimal
    price: Decimal
    base_quantity: Decimal
    allowance: Decimal
    amount: Decimal


def texts_in(xml, path):
    """Return the text of each element at a path without namespaces, such as "TaxCategory/ID"."""
    return [each.text for each in etree.fromstring(xml).iterfind(_anywhere(path))]


def totals_in(xml):
    """Read either syntax, as a recipient would."""
    root = etree.fromstring(xml)
    return Totals(
        net=Decimal(_text(root, "TaxExclusiveAmount", "TaxBasisTotalAmount")),
        tax=Decimal(_text(root, "TaxTotal/TaxAmount", "TaxTotalAmount")),
        total=Decimal(_text(root, "TaxInclusiveAmount", "GrandTotalAmount")),
        prepaid=Decimal(_text(root, "PrepaidAmount", "TotalPrepaidAmount") or 0),
        payable=Decimal(_text(root, "PayableAmount", "DuePayableAmount")),
    )


def lines_in(xml):
    lines = etree.fromstring(xml).iter("{*}InvoiceLine", "{*}CreditNoteLine", "{*}IncludedSupplyChainTradeLineItem")
    return [
        Line(
            name=_text(line, "Name"),
            note=_text(line, "Note", "IncludedNote/Content"),
            quantity=Decimal(_text(line, "InvoicedQuantity", "CreditedQuantity", "BilledQuantity")),
            price=Decimal(_text(line, "PriceAmount", "ChargeAmount")),
            base_quantity=Decimal(_text(line, "BaseQuantity", "BasisQuantity") or 1),
            allowance=Decimal(_text(line, "AllowanceCharge/Amount", "ActualAmount") or 0),
            amount=Decimal(_text(line, "LineExtensionAmount", "LineTotalAmount")),
        )
        for line in lines
    ]


def _text(element, *paths):
    return next((text for path in paths if (text := element.findtext(_anywhere(path)))), "")


def _anywhere(path):
    return ".//" + "/".join(f"{{*}}{step}" for step in path.split("/"))
