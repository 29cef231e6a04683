from core.calendar import Month
from core.errors import Refused
from core.stamp import Stamp
from core.transactions import atomic, lock_name
from events.outbox import Message, publish
from ledger.models import ClosedMonth, Entry
from ledger.posting import BOOKS, closed_through


def next_to_close() -> Month | None:
    """Return the month after the last closed one or, if none is closed, the first with a posting."""
    if closed := closed_through():
        return closed.next
    first_day = Entry.objects.order_by("posted_on").values_list("posted_on", flat=True).first()
    return Month.of(first_day) if first_day else None


@atomic
def close_month(*, month: Month, stamp: Stamp) -> None:
    """Close a month for good, once every posting that is under way has finished. Closing it again does nothing."""
    if month.last_day >= stamp.today:
        raise Refused(f"{month} has not ended. Close it on {month.next.first_day} or later.", field="month")
    lock_name(BOOKS)
    closed, first_open = closed_through(), next_to_close()
    if closed and month <= closed:
        return
    if first_open and first_open < month:
        raise Refused(f"Months close in order. Close {first_open} first.", field="month")

    ClosedMonth.objects.create(month=month, **stamp.created)
    payload = {"billingPeriod": str(month), "resellerId": None, "closedDate": stamp.at}
    publish(Message("BillingPeriodClosed", None, payload, month), stamp=stamp)
