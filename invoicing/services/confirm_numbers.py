"""Ending the pause that follows a restore."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from core.errors import Conflict, Refused
from core.stamp import Stamp
from core.transactions import atomic
from events.models import Pause
from invoicing.models import NumberCounter
from invoicing.numbering import skip_through

_NUMBER = re.compile(r"(.+)-(\d{1,15})", re.ASCII)
_MONTHLY = re.compile(r"(?:INV|CN)-(\d{4})-(\d\d)", re.ASCII)
_DAILY = re.compile(r"INV-(\d{4})(\d\d)(\d\d)", re.ASCII)


class Jump(NamedTuple):
    series: str
    restored: int
    confirmed: int


@atomic
def confirm_numbers(*, last_numbers: Sequence[str], stamp: Stamp) -> list[Jump]:
    """Resume billing and the outbox. Each series that is named goes on above the number given for it."""
    if not Pause.in_force().update(ended_at=stamp.at, ended_by=stamp.by):
        raise Conflict("Billing is not paused, so there is nothing to confirm.")
    confirmed: dict[str, int] = {}
    for number in last_numbers:
        series, sequence = _read(number, today=stamp.today)
        if confirmed.setdefault(series, sequence) != sequence:
            raise Refused(f"There are two numbers of {series}. Give only the last one that was issued.")
    jumps = [Jump(series, skip_through(series, last, stamp=stamp), last) for series, last in sorted(confirmed.items())]
    for series, restored, last in jumps:
        if last < restored:
            raise Refused(f"Number {last} was not the last of {series}: the books already hold number {restored}.")
    return jumps


def _read(number: str, *, today: date) -> tuple[str, int]:
    """A misspelt series is refused: accepted, it would leave the real one to repeat its numbers."""
    fit = _NUMBER.fullmatch(number.strip().upper())
    if fit and int(fit[2]) and (_has_begun(fit[1], today) or NumberCounter.objects.filter(series=fit[1]).exists()):
        return fit[1], int(fit[2])
    raise Refused(
        f"Duebook cannot have issued {number!r} by today. Give the whole number as it is printed, "
        f"such as INV-{today:%Y-%m}-0042, CN-{today:%Y-%m}-0003 or INV-{today:%Y%m%d}-00000007."
    )


def _has_begun(series: str, today: date) -> bool:
    with suppress(ValueError):
        if fit := _MONTHLY.fullmatch(series):
            return date(int(fit[1]), int(fit[2]), 1) <= today
        if fit := _DAILY.fullmatch(series):
            return date(*map(int, fit.groups())) <= today
    return False
