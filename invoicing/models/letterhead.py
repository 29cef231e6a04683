from django.db import models

from accounts.addresses import ADDRESS_FIELDS
from accounts.parties import Addressed
from core.db.fields import BaseModel
from core.db.triggers import frozen
from invoicing.values import BankAccount


class Letterhead(Addressed, BaseModel):
    """The company's own details. A change is a new row, so an invoice keeps those that it was issued under."""

    name = models.CharField(max_length=200)
    address = models.TextField(blank=True)
    email = models.EmailField(blank=True)
    tax_id = models.CharField("tax ID", max_length=100, blank=True)
    other_tax_ids = models.JSONField("other tax IDs", blank=True, default=list, db_default=[])  # Each a name and an id.
    registration_id = models.CharField("registration ID", max_length=100, blank=True, default="", db_default="")
    phone = models.CharField(max_length=50, blank=True, default="", db_default="")
    contact_name = models.CharField(max_length=200, blank=True, default="", db_default="")
    footer = models.TextField(blank=True, default="", db_default="")
    home_currency = models.CharField(max_length=3, blank=True, default="", db_default="")
    bank_details = models.TextField(blank=True, help_text="For the currencies that have no bank account below.")
    bank_accounts = models.JSONField(blank=True, default=list, db_default=[])  # Each the fields of a `BankAccount`.
    logo = models.BinaryField(blank=True, default=b"")  # As it was uploaded.
    printed_logo = models.BinaryField(blank=True, default=b"")  # Shrunk once, for every document.

    MOST_IDS = 10  # Of `other_tax_ids`.
    DETAILS = (
        *("name", "address", *ADDRESS_FIELDS, "email", "phone", "contact_name"),
        *("tax_id", "other_tax_ids", "registration_id", "footer", "home_currency", "bank_details", "bank_accounts"),
    )

    class Meta:
        verbose_name = verbose_name_plural = "company details"
        triggers = frozen()

    def __str__(self) -> str:
        return self.name

    def bank_account_in(self, currency_code: str) -> BankAccount | None:
        return next((BankAccount(**each) for each in self.bank_accounts if each["currency"] == currency_code), None)

    def in_words(self, field: str) -> str:
        """Return a detail as text. A list takes a line for each entry."""
        if field == "bank_accounts":
            return "\n".join(" ".join(filter(None, BankAccount(**each))) for each in self.bank_accounts)
        if field == "other_tax_ids":
            return "\n".join(f"{each['name']} {each['id']}" for each in self.other_tax_ids)
        return str(getattr(self, field))

    @staticmethod
    def newest_first() -> models.QuerySet["Letterhead"]:
        return Letterhead.objects.order_by("-created_at", "-id")

    @staticmethod
    def current() -> "Letterhead":
        """Return the details in use, which are blank and unsaved if there are none yet."""
        return Letterhead.newest_first().first() or Letterhead()
