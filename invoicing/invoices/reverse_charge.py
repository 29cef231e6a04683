"""Reverse charge needs a valid EU VAT id on both sides, of different countries."""

from accounts.models import Account
from accounts.parties import TaxTreatment
from accounts.vat_ids import eu_vat_country
from core.errors import Refused
from invoicing.models import Letterhead


def reverse_charge_fault(*, customer_tax_id: str, company_tax_id: str) -> Refused | None:
    theirs, ours = eu_vat_country(customer_tax_id), eu_vat_country(company_tax_id)
    if not theirs:
        message = f"Reverse charge needs the customer's EU VAT id, and {customer_tax_id!r} is not a valid one."
        return Refused(f"{message} Correct the tax ID, or choose another treatment.", field="tax_id")
    if not ours:
        message = f"Reverse charge needs the company's EU VAT id, and {company_tax_id!r} is not a valid one."
        return Refused(f"{message} Set the tax ID in the company details first.", field="tax_treatment")
    if theirs == ours:
        message = f"Reverse charge needs VAT ids of different countries, and both are of {ours}."
        return Refused(f"{message} Choose another treatment.", field="tax_treatment")
    return None


def check_reverse_charge(account: Account) -> None:
    """Refuse to set the treatment, or to change the tax ID under it, unless both sides qualify.

    A later change of the company's details stops neither billing nor other changes to the account.
    """
    if account.tax_treatment != TaxTreatment.REVERSE_CHARGE:
        return
    company_tax_id = Letterhead.newest_first().values_list("tax_id", flat=True).first() or ""
    unchanged = Account.objects.filter(id=account.id, tax_treatment=account.tax_treatment, tax_id=account.tax_id)
    fault = reverse_charge_fault(customer_tax_id=account.tax_id, company_tax_id=company_tax_id)
    if fault and not unchanged.exists():
        raise fault
