"""Telling a database that has gone away from one that refuses the work."""

import psycopg
from django import db

# A broken connection, a server that is stopping or starting, and one with no connection to spare.
_STATES = ("08", "57P", "53300")


def is_outage(error: BaseException | None) -> bool:
    """An outage says nothing about the work in hand, which must be left waiting and never be recorded as failed."""
    cause = error.__cause__ if isinstance(error, db.Error) else error
    if not isinstance(cause, psycopg.OperationalError):
        return False
    return cause.sqlstate is None or cause.sqlstate.startswith(_STATES)  # With no state, the server never answered.
