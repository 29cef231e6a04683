"""Trials: every day through a trial's end is free, and billing is as if the service had started the next day.

A dealer who joins on 1 April with a trial through the 15th, at 60 a month, pays its setup fee and 30.00 for April.
"""

from collections.abc import Mapping
from datetime import date

from core.calendar import ONE_DAY, Month


def first_paid_day(starts_on: date, ends_on: date | None, *, trial_ends_on: date | None) -> date | None:
    """Return the day from which a subscription is paid for, or None if it ends within the trial."""
    day = max(starts_on, trial_ends_on + ONE_DAY) if trial_ends_on else starts_on
    return None if ends_on and ends_on < day else day


def records_after_trial(records: Mapping[int, int], month: Month, *, trial_ends_on: date | None) -> Mapping[int, int]:
    if not trial_ends_on or trial_ends_on < month.first_day:
        return records
    return {day: count for day, count in records.items() if month.first_day.replace(day=day) > trial_ends_on}
