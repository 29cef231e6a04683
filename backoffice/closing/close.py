from backoffice.closing.checklist import checklist
from core.calendar import Month
from core.errors import Refused
from core.stamp import Stamp
from core.transactions import atomic
from ledger.services.close_month import close_month, lock_for_closing


@atomic
def close_from_checklist(*, month: Month, reason: str = "", stamp: Stamp) -> None:
    """Close a month and keep its checklist, which is worked out again while nothing can be posted."""
    if not lock_for_closing(month, today=stamp.today):
        return
    found = checklist(month)
    if found.open_items and not reason.strip():
        titles = ", ".join(f"“{item.title}”" for item in found.open_items)
        raise Refused(f"Still open: {titles}. Put that right, or say why you close all the same.", field="reason")
    close_month(month=month, checklist=found.to_keep(), reason=reason, stamp=stamp)
