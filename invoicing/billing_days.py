"""Billing days: the 1st and the 15th."""

from datetime import date, datetime, timedelta

from core.calendar import Month, day_of
from core.errors import Refused

MID_MONTH = 15
_PREVIEW_DAYS = 5 * 366


def billing_day_after(day: date) -> date:
    return day.replace(day=MID_MONTH) if day.day < MID_MONTH else Month.of(day).next.first_day


def bills_usage(run_date: date) -> bool:
    """A run of the 15th leaves what is billed in arrears, such as late usage, for the 1st."""
    return run_date.day != MID_MONTH


def day_to_preview(asked: date | None, *, today: date) -> date:
    on = asked or billing_day_after(today)
    if (on - today).days > _PREVIEW_DAYS:
        raise Refused(f"{on} is too far ahead. A preview looks up to five years ahead.", field="on")
    return on


def latest_billing_day(now: datetime, *, hour: int) -> date:
    """Return the last billing day whose run, which starts at `hour`, should have started by now."""
    day = day_of(now - timedelta(hours=hour))
    return day.replace(day=MID_MONTH if day.day >= MID_MONTH else 1)
