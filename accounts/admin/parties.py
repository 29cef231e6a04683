"""What an invoice says of a party, as form fields and as the facts on a page."""

from collections.abc import Iterable
from typing import Any

from django import forms

from accounts.address_lines import address_lines
from accounts.addresses import SCHEME_HELP
from accounts.countries import countries
from accounts.languages import read_language
from accounts.numbered_taxes import numbered, with_taxes_listed
from accounts.parties import EInvoiceFormat, PostalAddress, Tax, TaxTreatment
from core.admin.actions import Action
from core.admin.columns import text
from core.admin.fields import Amount, Multiline
from core.errors import Refused


def _country_choices() -> list[tuple[str, str]]:
    return [("", "–"), *sorted(countries().items(), key=lambda country: country[1].replace("Å", "A"))]


def _text(max_length: int, **more: Any) -> forms.CharField:
    return forms.CharField(max_length=max_length, required=False, **more)


class AddressedForm(Action):
    name = forms.CharField(max_length=200)
    email = _text(1000, help_text="Separate several addresses with commas.")
    address_line1 = _text(200, label="Address line 1")
    address_line2 = _text(200, label="Address line 2")
    city = _text(100)
    postcode = _text(20)
    region = _text(100, help_text="A state or province.")
    country = forms.ChoiceField(choices=_country_choices, required=False)
    address = Multiline(
        label="Address as free text", max_length=1000, required=False, help_text="Printed if the above is empty."
    )
    electronic_scheme = _text(10, help_text=SCHEME_HELP)
    electronic_id = _text(200, label="Electronic address", help_text="The id in that scheme, for e-invoices.")
    tax_id = _text(100, label="Tax ID")

    def clean_electronic_scheme(self) -> str:
        return self.cleaned_data["electronic_scheme"].upper()


class CustomerForm(AddressedForm):
    """On an account's page, it opens with what is stored."""

    language = _text(10, initial="en", help_text="Of its documents and mail, such as en, de, fr or fr-CA.")
    buyer_reference = _text(200, help_text="A purchase order, or a routing id.")
    e_invoice_format = forms.ChoiceField(
        label="E-invoice format", choices=[("", "None: a plain PDF"), *EInvoiceFormat.choices], required=False
    )

    def prepare(self) -> None:
        if self.record:
            self.initial = self.stored()

    def stored(self) -> dict[str, Any]:
        return {name: getattr(self.record, name) for name in self.fields if hasattr(self.record, name)}

    def clean_language(self) -> str:
        try:
            return read_language(self.cleaned_data["language"])
        except Refused as refusal:
            raise forms.ValidationError(refusal.message) from None


class TaxedCustomerForm(CustomerForm):
    tax_treatment = forms.ChoiceField(
        choices=TaxTreatment.choices, initial=TaxTreatment.STANDARD, required=False, help_text="Only Standard is taxed."
    )
    tax_rate = Amount(label="Tax rate (%)", required=False, help_text="With up to 4 decimals. Empty means no tax.")
    tax_name = _text(50, help_text="Such as VAT.")
    tax_2_rate = Amount(label="Second tax rate (%)", required=False, help_text="Each is worked out on the subtotal.")
    tax_2_name = _text(50, label="Second tax name")
    tax_3_rate = Amount(label="Third tax rate (%)", required=False)
    tax_3_name = _text(50, label="Third tax name")
    tax_note = Multiline(
        max_length=1000, required=False, help_text="Printed on invoices, in place of the treatment's own wording."
    )

    def stored(self) -> dict[str, Any]:
        return super().stored() | (numbered(self.record.taxes) if self.record.taxes else {})

    def clean_tax_treatment(self) -> str:
        return self.cleaned_data["tax_treatment"] or TaxTreatment.STANDARD.value

    @property
    def details(self) -> dict[str, Any]:
        return with_taxes_listed(self.cleaned_data)


def address_text(postal: PostalAddress | None, free_text: str) -> str:
    return "\n".join(address_lines(postal)) if postal else free_text


def _taxes(taxes: Iterable[Tax]) -> list[str]:
    return [f"{tax.name} {tax.rate.normalize():f}%".strip() for tax in taxes]


ADDRESS = text("Address", lambda party: address_text(party.postal_address, party.address))
ELECTRONIC_ADDRESS = text("Electronic address", lambda party: ":".join(party.electronic_address or ()))
CUSTOMER_FACTS = [
    ADDRESS,
    ELECTRONIC_ADDRESS,
    text("Language", "language"),
    text("Buyer reference", "buyer_reference"),
    text("E-invoice format", lambda account: account.get_e_invoice_format_display()),
    text("Tax ID", "tax_id"),
]
TAX_FACTS = [
    text("Tax treatment", lambda account: account.get_tax_treatment_display()),
    text("Tax", lambda account: _taxes(account.taxes)),
    text("Tax note", "tax_note"),
]
