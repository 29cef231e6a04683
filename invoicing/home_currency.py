from django.conf import settings

from core.money import Currency
from invoicing.models import Letterhead


def home_currency() -> Currency:
    """Return the currency of the company's general ledger. Until it is set, that is the default one of accounts."""
    chosen = Letterhead.newest_first().values_list("home_currency", flat=True).first()
    return Currency(chosen or settings.DUEBOOK_CURRENCY)
