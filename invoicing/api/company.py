from typing import Any

from rest_framework import serializers
from rest_framework.response import Response

from accounts.serializers import AddressedSerializer, ClearableList
from core.api import fields
from core.api.call import Call
from core.api.responses import WarningsSerializer, detail_response, warnings_field
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from core.errors import Refused
from invoicing.bank_accounts import read_bank_account
from invoicing.home_currency import chosen_or_default, home_currency, warnings_of_change
from invoicing.models import Letterhead
from invoicing.services.update_company import update_company


class CompanyTaxIdSerializer(BaseSerializer):
    name = serializers.CharField(max_length=50, help_text="Such as QST.")
    id = serializers.CharField(max_length=100)


class CompanyBankAccountSerializer(BaseSerializer):
    currency = fields.CurrencyCode(max_length=3)
    iban = fields.Text(max_length=50)
    bic = fields.Text(max_length=20)
    details = fields.Text(max_length=1000, help_text="Free text, such as a bank's name or a routing number.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, str]:
        try:
            return read_bank_account(attrs)
        except Refused as refusal:
            raise serializers.ValidationError({str(refusal.field): [refusal.message]}) from None


class HomeCurrency(fields.Text):
    def to_representation(self, value: str) -> str:
        return chosen_or_default(value).code


class CompanySerializer(AddressedSerializer):
    name = serializers.CharField(max_length=200, required=False, help_text="Required the first time.")
    email = fields.Text(max_length=254, help_text="One address.")
    phone = fields.Text(max_length=50)
    contactName = fields.Text(source="contact_name", max_length=200)
    otherTaxIds = ClearableList(child=CompanyTaxIdSerializer(), source="other_tax_ids", max_length=Letterhead.MOST_IDS)
    registrationId = fields.Text(source="registration_id", max_length=100, help_text="In the register of companies.")
    footer = fields.Text(max_length=1000, help_text="Printed on every document.")
    homeCurrency = HomeCurrency(
        source="home_currency", max_length=3, help_text="Of the general ledger. By default, that of new accounts."
    )
    bankAccounts = ClearableList(
        child=CompanyBankAccountSerializer(), source="bank_accounts", help_text="At most one in each currency."
    )
    bankDetails = fields.Text(source="bank_details", max_length=1000, help_text="For all other currencies.")

    def validate_email(self, email: str) -> str:
        if "," in email or ";" in email:
            raise serializers.ValidationError("Give one address. Customers' replies go to it.")
        return email


class CompanyChangedSerializer(WarningsSerializer, CompanySerializer):
    pass


class CompanyView(BaseView):
    @operation("billing.settings.view.all", returns=CompanySerializer)
    def get(self, call: Call) -> Response:
        """Read the company's details, as new invoices carry them. Until they are set, only the currency shows."""
        return detail_response(call, Letterhead.current(), CompanySerializer)

    @operation(
        "billing.settings.manage", body=CompanySerializer, returns=CompanyChangedSerializer, may_need_approval=True
    )
    def put(self, call: Call) -> Response:
        """Change the company's details. Issued invoices do not change.

        The logo, and each field that is left out, is kept. Null clears a field, and an address or a list is replaced
        whole. If money needs approval, so does a request that changes `bankAccounts` or `bankDetails`.

        Exchange rates are kept by home currency, so another `homeCurrency` needs new ones. `warnings` then says so.
        """
        old_home, company = home_currency(), update_company(**call.body, context=call.context)
        warnings = warnings_of_change(old_home, chosen_or_default(company.home_currency))
        return detail_response(call, company, CompanySerializer, status=200, **warnings_field(warnings))
