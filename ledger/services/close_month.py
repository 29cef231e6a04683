from datetime import date
from typing import Any

from core.calendar import Month
from core.context import Context
from core.db.transactions import lock_name, service
from core.errors import Refused
from events.outbox import NewEvent, publish
from ledger.models import ClosedMonth, Entry
from ledger.posting import BOOKS, closed_through

CLOSING_SCOPE = "billing.write"


def next_to_close() -> Month | None:
    """Return the month after the last closed one or, if none is closed, the first with a posting."""
    if closed := closed_through():
        return closed.next
    first_day = Entry.objects.order_by("posted_on").values_list("posted_on", flat=True).first()
    return Month.of(first_day) if first_day else None


def lock_for_closing(month: Month, *, through: bool = False, today: date) -> list[Month]:
    """Block all posting until this transaction ends, and return the months to close: none if `month` is closed.

    If earlier months are still open, `through` includes them. Without it, they cause a refusal.
    """
    if month.last_day >= today:
        raise Refused(f"{month} has not ended. Close it on {month.next.first_day} or later.", field="month")
    lock_name(BOOKS)
    closed, first_open = closed_through(), next_to_close()
    if closed and month <= closed:
        return []
    first = min(first_open or month, month)
    if first < month and not through:
        raise Refused(f"Months close in order. Close {first} first, or close through {month}.", field="month")
    return list(first.through(month))


@service
def close_month(*, month: Month, checklist: dict[str, Any] | None = None, reason: str = "", context: Context) -> None:
    """Close a month permanently, after waiting for postings in progress. Closing it again does nothing.

    Entry points call `close_from_checklist`, which builds the `checklist` that is stored here.
    """
    if not lock_for_closing(month, today=context.today):
        return
    ClosedMonth.objects.create(month=month, checklist=checklist, reason=reason, **context.created)
    payload = {"billingPeriod": str(month), "resellerId": None, "closedDate": context.at}
    publish(NewEvent("BillingPeriodClosed", None, payload, month), context=context)
