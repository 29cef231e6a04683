from accounting.services.keep_figures import keep_figures
from core.calendar import Month
from core.context import Context
from core.db.outages import is_outage
from core.errors import Refused

_MONTHS_AHEAD = 36  # Each open month up to the one that is asked for must be worked out.


def prepare_month(month: Month, *, context: Context) -> None:
    """Refuse a month that is too far ahead, and keep the figures of months that were closed without them."""
    if month > (last := Month.of(context.today).plus(_MONTHS_AHEAD)):
        raise Refused(f"{month} is more than {_MONTHS_AHEAD} months ahead. Choose {last} or earlier.", field="month")
    try:
        keep_figures(month=month, context=context)
    except Exception as error:
        if not is_outage(error):  # With a full disk, the figures are worked out for now, and kept another time.
            raise
