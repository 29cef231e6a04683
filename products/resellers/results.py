"""What starting or stopping a dealer, a source or a reseller came to, in the words that the API and the admin show."""

from datetime import date
from typing import NamedTuple


class Started(NamedTuple):
    message: str
    is_repeat: bool = False


class Stopped(NamedTuple):
    ends_on: date
    message: str


def already_started(subject: object, state: str) -> Started:
    return Started(f"{subject} {state}, so nothing was changed.", is_repeat=True)


def already_stopped(subject: object, ends_on: date, *, today: date) -> Stopped:
    state = f"already ended on {ends_on}" if ends_on < today else f"is already set to end on {ends_on}"
    return Stopped(ends_on, f"{subject} {state}, so nothing was changed.")
