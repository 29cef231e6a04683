"""What a document says when it charges no tax."""

from django.utils.translation import gettext

from accounts.parties import TaxTreatment


def legal_wording(treatment: str) -> str:
    """Return the notice of a treatment, in the active language. The standard one has none."""
    wordings: dict[str, str] = {
        TaxTreatment.ZERO_RATED: gettext("Zero-rated supply: tax is charged at 0 percent."),
        TaxTreatment.EXEMPT: gettext("Exempt from tax."),
        TaxTreatment.REVERSE_CHARGE: gettext(
            "Reverse charge: the customer is liable for the VAT (Article 196 of Directive 2006/112/EC)."
        ),
        TaxTreatment.OUTSIDE_SCOPE: gettext("Outside the scope of tax."),
    }
    return wordings.get(treatment, "")
