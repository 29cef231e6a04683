"""All that runs, invoices and payments know about a product. Each registers itself for its kind of account."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from accounts.models import Account
from core.calendar import Month
from core.context import Context
from core.errors import passes
from core.verification import Check
from invoicing.covers import Covers
from invoicing.explanation import Step, plain_steps
from invoicing.models import Deduction, Invoice
from invoicing.values import ChargeFacts, DraftLine


class Series(NamedTuple):
    """A gapless sequence of numbers, such as INV-2026-04-0001. `digits` is the minimum width."""

    name: str
    digits: int = 4

    def number(self, sequence: int) -> str:
        return f"{self.name}-{sequence:0{self.digits}}"


def invoice_series(on: date) -> Series:
    return Series(f"INV-{Month.of(on)}")


def credit_note_series(on: date) -> Series:
    return Series(f"CN-{Month.of(on)}")


@dataclass(frozen=True, kw_only=True)
class Due:
    charges: Sequence[ChargeFacts] = ()
    missing_prices: Sequence[str] = ()
    too_large: Sequence[str] = ()
    """Amounts left uncharged because they are too large to store. Each run reports them again."""
    repriced: Collection[UUID] = ()
    """Earlier charges that the new ones replace. They are cancelled, and credited if they were invoiced."""
    reasons: Sequence[str] = ()
    """Why they are replaced, as sentences marked with `gettext_noop`. Each credit note says them in its language."""
    in_range: Collection[UUID] = ()
    """For `find_due_between`: new charges that the range bills, even if they start before it."""
    deductions: Sequence[Deduction] = ()
    """The deductions that invoicing applied to the charges. Products leave it empty."""
    mark_recorded: Callable[[], None] = lambda: None
    """Called in the transaction that records the charges, so that the product does not propose them again."""

    @property
    def problems(self) -> list[str]:
        return [*self.missing_prices, *self.too_large]


class Product:
    """Each product subclasses it. Methods that touch an account's money run under the account's lock."""

    kind: str
    is_mailed: bool = True  # Whether its accounts get their documents, and reminders, by mail.
    is_scheduled: bool = True  # Whether every run visits its accounts, and not only those with a charge waiting.
    frees_references: bool = True  # Whether a wholly reversed payment's reference may be used again.
    has_payment_rules: bool = False  # Whether `check_payment` depends on earlier payments, so each is stored alone.
    nets_credits: bool = False  # Whether `reopen` itself deducts what could not be credited, offsets too.
    spread_type: str = ""  # The type of its charges that are earned over `covered_months`.

    def find_due(self, account: Account, *, on: date, for_run: bool) -> Due:
        """Calculate the charges that are due on a day and not yet recorded. Store nothing.

        `for_run` is true in a run and its preview, where a product may leave usage for a later billing day.
        """
        return Due()

    def find_due_between(self, account: Account, *, start: date, end: date, on: date) -> Due:
        """Calculate what is due for a range of days. A charge outside the range is recorded but not invoiced."""
        return self.find_due(account, on=on, for_run=False)

    def reopen(self, account: Account, charges: Sequence[ChargeFacts], *, context: Context) -> None:
        """Make `find_due` recalculate these charges, which this transaction cancels."""

    def group(self, account: Account, charges: Sequence[ChargeFacts], *, on: date) -> list[list[ChargeFacts]]:
        """Split charges into a run's invoices, in the order of their numbers. A charge left out waits."""
        return [list(charges)] if charges else []

    def series(self, on: date) -> Series:
        """Name the series of an invoice dated `on`."""
        return invoice_series(on)

    def printed(self, lines: Sequence[DraftLine]) -> Sequence[DraftLine]:
        """Return an invoice's lines as its PDF and spreadsheet show them. They must add up to the same."""
        return lines

    def explain(self, account: Account, charge: ChargeFacts) -> Iterable[Step]:
        """Say, from stored values, how a charge came to its list amount. The steps' amounts must add up to that."""
        return plain_steps(charge, account.currency)

    def covered_months(self, account_ids: Collection[UUID]) -> Mapping[UUID, Covers]:
        """Return, in one query, the months that each account's charges of `spread_type` cover. They never change."""
        return {}

    def mail_notes(self, invoice: Invoice) -> Sequence[str]:
        """Return a few lines for the mail that carries an invoice, in the active language."""
        return ()

    def takes_payments(self, account: Account) -> bool:
        """Return whether `check_payment` would accept any amount, so that the admin can offer a payment."""
        return True

    def yet_to_start(self, account_ids: Collection[UUID]) -> Iterable[UUID]:
        """Return those of the accounts whose whole balance the product will invoice itself when they start."""
        return ()

    def check_payment(self, account: Account, amount: Decimal) -> None:
        """Raise `Refused` if the account cannot take this new payment, whichever entry point it came through."""

    def payable(self, invoices: Sequence[Invoice]) -> list[Invoice]:
        """Return the invoices whose rest `check_payment` accepts. Override it if that makes a query for each."""
        return [each for each in invoices if passes(self.check_payment, each.account, each.remaining)]

    def announce_payment(self, account: Account, amount: Decimal, *, reference: str, context: Context) -> None:
        """Publish the product's own event for a payment that has just been recorded."""

    def check_refund(self, account: Account, amount: Decimal) -> None:
        """Raise `Refused` if this much of the account's credit cannot be paid back."""

    def check_one_off(self, account: Account, amount: Decimal) -> None:
        """Raise `Refused` if finance cannot add a charge of this amount."""

    def check_offset(self, account: Account, amount: Decimal) -> None:
        """Raise `Refused` if this much of an earlier credit note cannot be charged back."""

    def checks(self) -> Sequence[Check]:
        """Return what `verify_books` should check in the product's own records."""
        return ()

    def recalculate_and_compare(self, account: Account) -> Iterable[str]:
        """Recalculate each month where `checks` cannot, and describe each difference. Take no lock."""
        return ()


_products: dict[str, Product] = {}


def register(product: Product) -> None:
    _products[product.kind] = product


def product_of(account: Account) -> Product:
    return _products[account.kind]


def all_products() -> list[Product]:
    return list(_products.values())
