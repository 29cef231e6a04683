"""Documents to print, for the PDF and XLSX tests."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from io import BytesIO

from PIL import Image

from core.money import Currency
from invoicing.documents.content import Document, DocumentLine, Party
from invoicing.values import TaxRow


def line(dealer="Ace Motors", description="Subscription", amount="100", *, key=None, quantity=1, rate="100"):
    start, end = date(2026, 4, 8), date(2026, 4, 30)
    return DocumentLine(
        key or dealer, dealer, description, start, end, quantity, rate and Decimal(rate), Decimal(amount)
    )


def invoice(**changes):
    document = Document(
        number="INV-2026-05-0001",
        language="en",
        issued_on=date(2026, 5, 1),
        due_on=date(2026, 5, 31),
        issuer=Party("Northwind Ltd", "12 King Street\nLondon", "billing@northwind.example", "GB123"),
        customer=Party("S&P <A> Ltd", "1 Main Street\r\nSpringfield"),
        currency=Currency("USD"),
        lines=[
            line("Ace Motors", "Prorated", "76.67", quantity=23),
            line("Ace Motors", "Usage", "66.25", quantity=5300, rate="0.0125"),
            line("Best Cars", "Set-up", "1000", rate=None),
        ],
        subtotal=Decimal("1142.92"),
        taxes=[TaxRow("VAT", Decimal(20), Decimal("1142.92"), Decimal("228.58"))],
        tax_treatment="Standard",
        total=Decimal("1371.5"),
        bank_details="Example Bank\nIBAN GB00 1234",
    )
    return replace(document, **changes)


def untaxed(amount, **changes):
    return invoice(subtotal=Decimal(amount), taxes=[], total=Decimal(amount), **changes)


def logo(*, mode="RGBA", kind="PNG"):
    file = BytesIO()
    Image.new(mode, (300, 100)).save(file, kind)
    return file.getvalue()
