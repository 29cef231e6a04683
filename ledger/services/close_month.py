from datetime import date
from typing import Any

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


def lock_for_closing(month: Month, *, today: date) -> bool:
    """Stop all posting until this transaction ends, and say whether the month is open. Refuse one out of turn."""
    if month.last_day >= today:
        raise Refused(f"{month} has not ended. Close it on {month.next.first_day} or later.", field="month")
    lock_name(BOOKS)
    closed, first_open = closed_through(), next_to_close()
    if closed and month <= closed:
        return False
    if first_open and first_open < month:
        raise Refused(f"Months close in order. Close {first_open} first.", field="month")
    return True


@atomic
def close_month(*, month: Month, checklist: dict[str, Any] | None = None, reason: str = "", stamp: Stamp) -> None:
    """Close a month for good, once every posting that is under way has finished. Closing it again does nothing."""
    if not lock_for_closing(month, today=stamp.today):
        return
    ClosedMonth.objects.create(month=month, checklist=checklist, reason=reason, **stamp.created)
    payload = {"billingPeriod": str(month), "resellerId": None, "closedDate": stamp.at}
    publish(Message("BillingPeriodClosed", None, payload, month), stamp=stamp)
