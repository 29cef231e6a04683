"""The rules for the billing details that every account has."""

from collections.abc import Mapping
from typing import Any

from accounts.addresses import ADDRESS_FIELDS, check_party_addresses
from accounts.languages import read_language
from accounts.mail_addresses import check_addresses
from accounts.models import Account
from accounts.taxes import TAX_ARGUMENTS, TAX_COLUMNS, check_rate, set_taxes
from core.errors import Refused
from core.money import is_currency

CUSTOMER_FIELDS = ("email", "address", *ADDRESS_FIELDS, "language", "buyer_reference", "e_invoice_format", "tax_id")
TAX_FIELDS = (*TAX_COLUMNS, "tax_treatment", "tax_note")


def apply_details(account: Account, details: Mapping[str, Any]) -> list[str]:
    """Set an account's fields, or its `taxes`, in memory. Return the fields to save."""
    plain = [name for name in details if name not in TAX_ARGUMENTS]
    for name in plain:
        setattr(account, name, details[name])
    if taxes := {name: details[name] for name in TAX_ARGUMENTS if name in details}:
        set_taxes(account, **taxes)
    return [*plain, *TAX_COLUMNS] if taxes else plain


def check_details(account: Account) -> None:
    check_addresses(account.email)
    check_party_addresses(account)
    read_language(account.language)
    if not is_currency(account.currency_code):
        raise Refused(f"{account.currency_code!r} is not an ISO 4217 code, such as USD.", field="currency_code")
    if not 0 <= account.payment_terms_days <= 3650:
        raise Refused(f"Terms run from 0 to 3650 days, not {account.payment_terms_days}.", field="payment_terms_days")
    for tax in account.taxes:
        check_rate(tax.rate, field="tax_rate")
