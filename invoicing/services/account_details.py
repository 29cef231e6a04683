"""The check that every service makes before it saves an account's details."""

from accounts.details import check_details
from accounts.models import Account
from invoicing.einvoices.readiness import check_new_format
from invoicing.invoices.reverse_charge import check_reverse_charge


def check_can_be_invoiced(account: Account) -> None:
    """Refuse details that are wrong in themselves, or beside the company's. The account may be unsaved."""
    check_details(account)
    check_reverse_charge(account)
    check_new_format(account)
