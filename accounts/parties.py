"""What an invoice says of each party besides its name, and how the customer is taxed."""

from decimal import Decimal
from typing import NamedTuple

from django.db import models


class PostalAddress(NamedTuple):
    line1: str
    line2: str
    city: str
    postcode: str
    region: str
    country: str  # ISO 3166, such as DE.


class ElectronicAddress(NamedTuple):
    """Where a network such as Peppol delivers to."""

    scheme: str
    id: str


MOST_TAXES = 3


class Tax(NamedTuple):
    name: str
    rate: Decimal  # In percent.


class TaxTreatment(models.TextChoices):
    STANDARD = "Standard"
    ZERO_RATED = "ZeroRated", "Zero-rated"
    EXEMPT = "Exempt"
    REVERSE_CHARGE = "ReverseCharge", "Reverse charge"
    OUTSIDE_SCOPE = "OutsideScope", "Outside scope"


class EInvoiceFormat(models.TextChoices):
    FACTURX = "facturx", "Factur-X (ZUGFeRD)"
    UBL = "ubl", "Peppol BIS Billing 3"
    XRECHNUNG = "xrechnung", "XRechnung"


class Addressed(models.Model):
    """The structured addresses of a customer, or of the company."""

    address_line1 = models.CharField("address line 1", max_length=200, blank=True, default="", db_default="")
    address_line2 = models.CharField("address line 2", max_length=200, blank=True, default="", db_default="")
    city = models.CharField(max_length=100, blank=True, default="", db_default="")
    postcode = models.CharField(max_length=20, blank=True, default="", db_default="")
    region = models.CharField(max_length=100, blank=True, default="", db_default="")
    country = models.CharField(max_length=2, blank=True, default="", db_default="")
    electronic_scheme = models.CharField(max_length=10, blank=True, default="", db_default="")
    electronic_id = models.CharField("electronic address", max_length=200, blank=True, default="", db_default="")

    class Meta:
        abstract = True

    @property
    def postal_address(self) -> PostalAddress | None:
        parts = self.address_line1, self.address_line2, self.city, self.postcode, self.region, self.country
        return PostalAddress(*parts) if any(parts) else None

    @property
    def electronic_address(self) -> ElectronicAddress | None:
        return ElectronicAddress(self.electronic_scheme, self.electronic_id) if self.electronic_id else None
