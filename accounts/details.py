"""The rules for the billing details that every account has."""

from accounts.mail_addresses import check_addresses
from accounts.models import Account
from accounts.taxes import check_rate
from core.errors import Refused
from core.money import is_currency


def check_details(account: Account) -> None:
    check_addresses(account.email)
    if not is_currency(account.currency_code):
        raise Refused(f"{account.currency_code!r} is not an ISO 4217 code, such as USD.", field="currency_code")
    if not 0 <= account.payment_terms_days <= 3650:
        raise Refused(f"Terms run from 0 to 3650 days, not {account.payment_terms_days}.", field="payment_terms_days")
    for tax in account.taxes:
        check_rate(tax.rate, field="tax_rate")
