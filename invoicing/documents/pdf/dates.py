"""Dates in a PDF. Plain English keeps the short forms that older documents have."""

from datetime import date

from django.utils.translation import get_language

from core.language import write_days, write_short_day


def day(value: date) -> str:
    return f"{value.day} {value:%b} {value.year}" if _is_plain_english() else write_short_day(value)


def period(start: date, end: date) -> str:
    if not _is_plain_english():
        return write_days(start, end)
    if start == end:
        return day(end)
    if start.year != end.year:
        return f"{day(start)} – {day(end)}"
    if start.month != end.month:
        return f"{start.day} {start:%b} – {day(end)}"
    return f"{start.day}–{day(end)}"


def _is_plain_english() -> bool:
    return get_language() in (None, "en")
