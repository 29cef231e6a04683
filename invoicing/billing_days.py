"""Billing days: the 1st and the 15th."""

from datetime import date, datetime, timedelta

from core.calendar import Month, day_of

MID_MONTH = 15


def billing_day_after(day: date) -> date:
    return day.replace(day=MID_MONTH) if day.day < MID_MONTH else Month.of(day).next.first_day


def latest_billing_day(now: datetime, *, hour: int) -> date:
    """Return the last billing day whose run, which starts at `hour`, should have started by now."""
    day = day_of(now - timedelta(hours=hour))
    return day.replace(day=MID_MONTH if day.day >= MID_MONTH else 1)
