"""Closing months after running their checklists, for the admin and the API."""

from datetime import date

from accounting.services.keep_figures import keep_figures
from backoffice.closing.checklist import Checklist, checklist
from core.calendar import Month
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from ledger.services.close_month import close_month, lock_for_closing, next_to_close
from product_kit.checklist import counted, month_name

VIEWING = ("ledger.view_closedmonth", "ledger.view_entry")  # The permissions that open the checklist.


@service
def close_from_checklist(*, month: Month, through: bool = False, reason: str = "", context: Context) -> None:
    """Close a month or, with `through`, every open one up to it: oldest first, and all or none.

    Each month stores its own checklist, computed while posting is locked out. The reason applies to all.
    """
    months = lock_for_closing(month, through=through, today=context.today)
    unfinished = {}
    for each in months:
        found = checklist(each)
        if found.open_items:
            unfinished[each] = found
        close_month(month=each, checklist=found.to_keep(), reason=reason, context=context)
        keep_figures(month=each, is_closing=True, context=context)
    if unfinished and not reason.strip():
        message = f"{_still_open(unfinished)}. Resolve these, or give a reason for closing anyway."
        raise Refused(message, field="reason", code="CHECKLIST_OPEN")


def _still_open(unfinished: dict[Month, Checklist]) -> str:
    titles = dict.fromkeys(f"“{item.title}”" for found in unfinished.values() for item in found.open_items)
    first, *others = unfinished
    more = f" and {counted(len(others), 'later month')}" if others else ""
    return f"Still open in {month_name(first)}{more}: {', '.join(titles)}"


def ended_open_months(today: date) -> list[Month]:
    """Return the months that wait to be closed, oldest first."""
    first = next_to_close()
    return list(first.through(Month.of(today).previous)) if first else []
