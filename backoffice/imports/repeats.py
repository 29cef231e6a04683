"""Telling a row that is stored already from one that contradicts what is stored."""

from collections.abc import Mapping
from typing import Any

from backoffice.imports.columns import plain
from core.errors import Conflict


def check_same(what: str, *, stored: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """Refuse a row that differs in any argument of `stored`. One that the row leaves out is not compared."""
    for argument, value in stored.items():
        if argument in given and given[argument] != value:
            raise differs(what, has=plain(value), field=argument)


def differs(what: str, *, has: str | None, field: str) -> Conflict:
    return Conflict(
        f"{what} is here already, with {repr(has) if has else 'nothing'} in this place. An import changes nothing "
        "that is stored: correct the row, or make the change in the admin.",
        field=field,
    )
