from datetime import date

from core.errors import Refused
from core.stamp import Stamp
from invoicing.models import Invoice
from ledger.posting import hold_open


def day_of_correction(invoice: Invoice, on: date | None, *, stamp: Stamp) -> date:
    """Return the date of a credit note or a void, and hold its month open."""
    on = stamp.day_or_today(on)
    if on < invoice.open_since:
        what = "opened again" if invoice.reopened_on else "was issued"
        raise Refused(f"{on} is before {invoice} {what}. Give {invoice.open_since} or a later day.", field="on")
    hold_open(on)
    return on
