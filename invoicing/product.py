"""All that runs, invoices and payments know about a product. Each registers itself for its kind of account."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Protocol
from uuid import UUID

from accounts.models import Account
from core.verification import Check
from invoicing.facts import ChargeFacts


class Series(NamedTuple):
    """A gapless run of numbers, such as INV-2026-04-0001. A number outgrows its `digits` when it must."""

    name: str
    digits: int = 4

    def number(self, sequence: int) -> str:
        return f"{self.name}-{sequence:0{self.digits}}"


@dataclass(frozen=True, kw_only=True)
class Due:
    charges: Sequence[ChargeFacts] = ()
    problems: Sequence[str] = ()
    repriced: Collection[UUID] = ()
    """Earlier charges that the new ones replace. They are cancelled, and credited if they were invoiced."""
    mark_recorded: Callable[[], None] = lambda: None
    """Called in the transaction that records the charges, so that the product does not propose them again."""


class Product(Protocol):
    kind: str
    is_mailed: bool  # Whether its accounts get their documents, and reminders, by mail.

    def find_due(self, account: Account, *, on: date, for_run: bool) -> Due:
        """Work out the charges that are due on a day and not yet recorded. Store nothing."""

    def group(self, account: Account, charges: Sequence[ChargeFacts], *, on: date) -> list[list[ChargeFacts]]:
        """Split charges into a run's invoices, in the order of their numbers. A charge left out waits."""

    def series(self, on: date) -> Series:
        """Name the series of an invoice dated `on`."""

    def checks(self) -> Sequence[Check]:
        """Return what `verify_books` should check in the product's own records."""


_products: dict[str, Product] = {}


def register(product: Product) -> None:
    _products[product.kind] = product


def product_of(account: Account) -> Product:
    return _products[account.kind]


def all_products() -> list[Product]:
    return list(_products.values())
