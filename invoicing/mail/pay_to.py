"""Where a mail asks the customer to pay."""

from core.money import Currency
from invoicing.documents.content import Document
from invoicing.documents.outline import bank_text
from invoicing.models import Letterhead


def pay_to(invoice: Document) -> str:
    """Agree with the invoice. If it names no bank, or is too old to have a language, give today's."""
    printed = bank_text(invoice.bank_account, otherwise=invoice.bank_details) if invoice.language else ""
    return printed or pay_to_today(invoice.currency)


def pay_to_today(currency: Currency) -> str:
    company = Letterhead.current()
    return bank_text(company.bank_account_in(currency.code), otherwise=company.bank_details)
