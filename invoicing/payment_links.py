"""The links with which invoices are paid online. Payments registers what makes them."""

from collections.abc import Callable, Mapping, Sequence
from uuid import UUID

from invoicing.models import Invoice

LinkMaker = Callable[[Sequence[Invoice]], Mapping[UUID, str]]

_make: LinkMaker


def register(make: LinkMaker) -> None:
    global _make
    _make = make


def payment_links(invoices: Sequence[Invoice]) -> Mapping[UUID, str]:
    """Return, by id, the link of each invoice whose rest can be paid online today."""
    return _make(invoices)
