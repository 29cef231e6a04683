"""Forms and files hold an account's taxes as numbered pairs of a name and a rate."""

from collections.abc import Mapping, Sequence
from typing import Any

from accounts.parties import Tax
from accounts.taxes import check_rate, check_taxes
from core.errors import Refused

_PAIRS = (("tax_name", "tax_rate"), ("tax_2_name", "tax_2_rate"), ("tax_3_name", "tax_3_rate"))
TAX_CELLS = tuple(name for pair in _PAIRS for name in pair)
_LATER = TAX_CELLS[2:]


def numbered(taxes: Sequence[Tax]) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for place, (name, rate) in enumerate(_PAIRS):
        cells[name], cells[rate] = taxes[place] if place < len(taxes) else ("", None)
    return cells


def has_several(values: Mapping[str, Any]) -> bool:
    return any(values.get(name) not in (None, "") for name in _LATER)


def with_taxes_listed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values as a service takes them. A single tax stays `tax_name` and `tax_rate`."""
    if not has_several(values):
        return {name: value for name, value in values.items() if name not in _LATER}
    taxes = []
    for name, rate in _PAIRS:
        if values.get(rate) is not None:
            taxes.append(Tax(values.get(name, ""), values[rate]))
            check_rate(values[rate], field=rate)
            check_taxes(taxes, field=name)
        elif values.get(name):
            raise Refused(f"{values[name]} has no rate. Give one, or leave out its name too.", field=rate)
    return {name: value for name, value in values.items() if name not in TAX_CELLS} | {"taxes": taxes}
