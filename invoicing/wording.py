"""What a charge says that it is for: in English for the API and the admin, and in any language for documents.

A charge stores no sentence. It names its `Wording`, which takes the rest from the charge's columns and `arguments`.
A charge that names none says its `text`: what finance typed, or the sentence that an earlier release stored.
"""

from decimal import Decimal
from typing import TYPE_CHECKING, ClassVar

from django.core.exceptions import ImproperlyConfigured
from django.utils.translation import gettext

from core.language import write_figure
from core.money import Currency

if TYPE_CHECKING:
    from invoicing.values import ChargeFacts

# All that `Wording.english` may read. The admin's search words only one of the charges that are alike in these.
WORDED_FROM = (
    "wording",
    "text",
    "arguments",
    "key",
    "period",
    "service_start",
    "service_end",
    "quantity",
    "counted_from",
    "breakdown",
)


class Wording:
    """One kind of line. A product subclasses it, and registers an instance in its app's `ready()`."""

    key: ClassVar[str]  # Stored on each charge, so it is short and never changes.
    recovers: ClassVar[str] = ""  # The type of the charges of earlier releases that `recover` can word.

    def english(self, charge: "ChargeFacts") -> str:
        """Return the API's `description`. Clients may match on it, so it never changes."""
        raise NotImplementedError

    def printed(self, charge: "ChargeFacts", currency: Currency) -> str:
        """Return what documents print, in the active language."""
        raise NotImplementedError

    def recover(self, charge: "ChargeFacts", currency: Currency, source_name: str) -> "ChargeFacts":
        """Give a charge that has only a sentence the `text` and `arguments` that its columns imply."""
        return charge._replace(text="")


_by_key: dict[str, Wording] = {}
_by_type: dict[str, Wording] = {}


def register(*wordings: Wording) -> None:
    for each in wordings:
        if type(_by_key.setdefault(each.key, each)) is not type(each):
            raise ImproperlyConfigured(f"{type(each).__name__} has the key {each.key!r}, which is taken.")
        if each.recovers:
            _by_type[each.recovers] = each


def in_english(charge: "ChargeFacts") -> str:
    words = _by_key[charge.wording].english(charge) if charge.wording else charge.text
    return words + _less(deducted) if (deducted := charge.argument("deducted")) else words


def describe(charge: "ChargeFacts", currency: Currency, *, source_name: str = "") -> str:
    """Return a charge as documents print it, in the active language.

    A source's subscription from an earlier release is translated only if given the `source_name` of its line.
    """
    charge = recovered(charge, currency, source_name)
    words = _by_key[charge.wording].printed(charge, currency) if charge.wording else charge.text
    if deducted := charge.argument("deducted"):
        amount = write_figure(Decimal(deducted), currency)
        return gettext("%(charge)s, less %(amount)s credited before") % {"charge": words, "amount": amount}
    return words


def recovered(charge: "ChargeFacts", currency: Currency, source_name: str) -> "ChargeFacts":
    """Word an earlier release's charge from its columns, unless its sentence says something that they do not."""
    if charge.wording or not (wording := _by_type.get(charge.type)):
        return charge
    worded = wording.recover(charge, currency, source_name)._replace(wording=wording.key)
    return worded if in_english(worded) == in_english(charge) else charge


def with_deduction(charge: "ChargeFacts", deducted: Decimal, currency: Currency) -> "ChargeFacts":
    """Make a charge say that this much was credited before."""
    if not deducted:
        return charge
    in_all = currency.exact(deducted + (charge.argument("deducted") or 0))
    return charge._replace(arguments={**(charge.arguments or {}), "deducted": in_all})


def without_deduction(charge: "ChargeFacts", deducted: Decimal, currency: Currency) -> "ChargeFacts":
    if not deducted:
        return charge
    arguments = dict(charge.arguments or {})
    if arguments.pop("deducted", None) or charge.wording:
        return charge._replace(arguments=arguments or None)
    return charge._replace(text=charge.text.removesuffix(_less(currency.exact(deducted))))  # An earlier release's.


def english_figure(value: Decimal | int) -> str:
    """Write a stored amount, which kept its currency's decimals: 1,250.00."""
    return f"{Decimal(value):,f}"


def _less(deducted: Decimal | int) -> str:
    return f", less {english_figure(deducted)} credited before"
