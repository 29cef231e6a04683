from base64 import b64encode
from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.utils.html import format_html
from unfold.widgets import UnfoldAdminFileFieldWidget

from accounts.admin.parties import ADDRESS, ELECTRONIC_ADDRESS, AddressedForm
from core.admin.actions import Success, on_list, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import Column, code, text
from core.admin.fields import Multiline
from core.context import Context
from core.errors import Refused
from invoicing.bank_accounts import read_bank_account
from invoicing.home_currency import chosen_or_default, warnings_of_change
from invoicing.models import Letterhead
from invoicing.services.update_company import lock_company, update_company


def _picture(logo: bytes, _: object) -> str:
    return format_html('<img alt="Logo" src="data:image/png;base64,{}">', b64encode(logo).decode())


@admin.register(Letterhead)
class LetterheadAdmin(BaseAdmin):
    list_display = [
        text("Name", "name"),
        ADDRESS,
        text("Bank accounts", lambda details: details.in_words("bank_accounts")),
        text("Bank details", "bank_details"),
        code("In use from", "created_at"),
    ]
    detail_display = [
        text("Email", "email"),
        text("Phone", "phone"),
        text("Contact name", "contact_name"),
        ELECTRONIC_ADDRESS,
        text("Tax ID", "tax_id"),
        text("Other tax IDs", lambda details: details.in_words("other_tax_ids")),
        text("Registration ID", "registration_id"),
        text("Footer", "footer"),
        code("Home currency", lambda details: chosen_or_default(details.home_currency).code),
        Column("Logo", lambda details: bytes(details.printed_logo) or None, _picture),
        text("Set by", "created_by"),
    ]
    ordering = ["-created_at", "-id"]
    empty_message = "Press Set company details before you issue the first invoice."


def _tax_id_fields(number: int) -> dict[str, forms.Field]:
    return {
        "name": forms.CharField(label=f"Other tax ID {number}: name", max_length=50, help_text="Such as QST."),
        "id": forms.CharField(label=f"Other tax ID {number}", max_length=100),
    }


def _bank_account_fields(number: int) -> dict[str, forms.Field]:
    return {
        "currency": forms.CharField(label=f"Bank account {number}: currency", max_length=3),
        "iban": forms.CharField(label=f"Bank account {number}: IBAN", max_length=50),
        "bic": forms.CharField(label=f"Bank account {number}: BIC", max_length=20),
        "details": Multiline(label=f"Bank account {number}: other details", max_length=1000),
    }


def _read_tax_id(entry: dict[str, str]) -> dict[str, str]:
    for part, value in entry.items():
        if not value:
            raise Refused("Give both the name and the ID, or neither.", field=part)
    return entry


@on_list(Letterhead)
@on_record(Letterhead)
class SetCompanyDetails(AddressedForm):
    title = "Set company details"
    edits = True
    permission = "invoicing.add_letterhead"
    explanation = "These go on the invoices issued from now on. Earlier invoices keep the details that they have."

    email = forms.EmailField(max_length=254, required=False)
    registration_id = forms.CharField(
        label="Registration ID", max_length=100, required=False, help_text="In the register of companies."
    )
    contact_name = forms.CharField(max_length=200, required=False)
    phone = forms.CharField(max_length=50, required=False)
    footer = Multiline(max_length=1000, required=False, help_text="Printed on every document.")
    home_currency = forms.CharField(
        max_length=3, required=False, help_text="Of your general ledger. Another one needs new exchange rates."
    )
    logo = forms.FileField(
        widget=UnfoldAdminFileFieldWidget,
        required=False,
        help_text="A PNG or JPEG of up to 1 MB and 16 million pixels. Without one, the current logo stays.",
    )
    without_logo = forms.BooleanField(label="Remove the current logo", required=False)
    bank_details = Multiline(
        max_length=1000, required=False, help_text="For the currencies that have no bank account below."
    )

    @classmethod
    def lock(cls, record: object) -> None:
        lock_company()  # From any version's page, it edits the newest.

    def prepare(self) -> None:
        self.current = Letterhead.current()
        self.initial = {name: getattr(self.current, name) for name in Letterhead.DETAILS}
        self.home = chosen_or_default(self.current.home_currency)
        self.initial["home_currency"] = self.home.code
        if not self.current.logo:
            del self.fields["without_logo"]
        self.bank_accounts = self._add_entries("bank_accounts", _bank_account_fields, spare=2)
        room = Letterhead.MOST_IDS - len(self.current.other_tax_ids)
        self.other_tax_ids = self._add_entries("other_tax_ids", _tax_id_fields, spare=min(2, room))

    def _add_entries(
        self, name: str, fields_of: Callable[[int], dict[str, forms.Field]], *, spare: int
    ) -> list[dict[str, str]]:
        """Add the fields of a list's entries, and some empty ones. Return each entry's field names, by part."""
        stored, entries = self.initial.pop(name), list[dict[str, str]]()
        # A colleague may have shortened the list since the form was opened.
        sent = {key.split("-")[1] for key in self.data if key.startswith(f"{name}-")}
        for place in range(max(len(stored) + spare, len(sent))):
            entries.append({})
            for part, field in fields_of(place + 1).items():
                key = entries[-1][part] = f"{name}-{place}-{part}"
                field.required, self.fields[key] = False, field
                self.initial[key] = stored[place].get(part, "") if place < len(stored) else ""
        return entries

    def _entries(self, entries: list[dict[str, str]], read: Callable[[Any], dict[str, str]]) -> list[dict[str, str]]:
        found = []
        for keys in entries:
            entry = {part: self.cleaned_data[key] for part, key in keys.items()}
            try:
                found += [read(entry)] if any(entry.values()) else []
            except Refused as refusal:
                raise Refused(refusal.message, field=keys[str(refusal.field)]) from None
        return found

    def clean_home_currency(self) -> str:
        return self.cleaned_data["home_currency"].upper() or self.home.code

    def find_warnings(self, context: Context) -> list[str]:
        return warnings_of_change(self.home, chosen_or_default(self.cleaned_data["home_currency"]))

    def perform(self, context: Context) -> Success:
        details = {name: value for name, value in self.cleaned_data.items() if name in Letterhead.DETAILS}
        details["bank_accounts"] = self._entries(self.bank_accounts, read_bank_account)
        details["other_tax_ids"] = self._entries(self.other_tax_ids, _read_tax_id)
        if upload := self.cleaned_data["logo"]:
            details["logo"] = upload.read()
        elif self.cleaned_data.get("without_logo"):
            details["logo"] = b""
        return Success("New invoices will carry these details.", update_company(**details, context=context))
