"""Setting an account's taxes, as a list or as a single rate and name."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from accounts.models import Account
from accounts.parties import MOST_TAXES, Tax
from core.errors import Refused
from core.money import ZERO, decimals_of

TAX_ARGUMENTS = ("taxes", "tax_rate", "tax_name")
TAX_COLUMNS = ("tax_parts", "tax_rate", "tax_name")
MAX_NAME = 50


def combined(taxes: Sequence[Tax]) -> tuple[Decimal | None, str]:
    """Return the sum of the rates and the joined names: 14.975 and "GST + QST"."""
    return sum((tax.rate for tax in taxes), ZERO) if taxes else None, " + ".join(tax.name for tax in taxes)


def set_taxes(account: Account, **given: Any) -> None:
    """Set an account's TAX_COLUMNS in memory, from whichever of TAX_ARGUMENTS were given. It raises `Refused`.

    `taxes` is a list of `Tax`, or of mappings with a name and a rate. A client may send back all that it read with one
    part changed, so whichever of the list and the single tax differs from the account's decides.
    """
    held = account.tax_rate, account.tax_name
    rate, name = given.get("tax_rate", account.tax_rate), given.get("tax_name", account.tax_name)
    taxes = [Tax(**each) if isinstance(each, Mapping) else Tax(*each) for each in given.get("taxes") or ()]
    if "taxes" in given and taxes != account.taxes:
        check_taxes(taxes, field="taxes")
        new = combined(taxes)
        if rate not in (held[0], new[0]) or name not in (held[1], new[1]):
            raise Refused("The taxes disagree with the tax rate and name. Give only one or the other.", field="taxes")
        account.tax_parts = [tax._asdict() for tax in taxes] if len(taxes) > 1 else None
        account.tax_rate, account.tax_name = new
    elif (rate, name) != held:
        if account.tax_parts and "tax_rate" not in given:
            message = f"{account} has several taxes. Change its list of taxes, or give a rate too for a single tax."
            raise Refused(message, field="tax_name")
        name = "" if account.tax_parts and name == account.tax_name else name
        _check_name(name, field="tax_name")
        if rate is not None:
            check_rate(rate, field="tax_rate")
        account.tax_parts, account.tax_rate, account.tax_name = None, rate, name


def check_rate(rate: Decimal, *, field: str) -> None:
    if not 0 <= rate <= 100 or decimals_of(rate) > 4:
        raise Refused(f"A tax rate is a percentage from 0 to 100 with up to 4 decimals, not {rate:f}.", field=field)


def _check_name(name: str, *, field: str) -> None:
    if len(name) > MAX_NAME:
        raise Refused(f"A tax's name has at most {MAX_NAME} characters, not {len(name)}.", field=field)


def check_taxes(taxes: Sequence[Tax], *, field: str) -> None:
    if len(taxes) > MOST_TAXES:
        raise Refused(f"An account has at most {MOST_TAXES} taxes, not {len(taxes)}.", field=field)
    for tax in taxes:
        _check_name(tax.name, field=field)
        check_rate(tax.rate, field=field)
    if len(taxes) > 1 and len({tax.name.strip().casefold() for tax in taxes} - {""}) < len(taxes):
        raise Refused("Give each of several taxes a name of its own, such as GST and QST.", field=field)
