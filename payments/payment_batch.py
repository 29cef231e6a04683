"""The rules for new payments, applied to many at once. A single payment is a batch of one."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from functools import cached_property
from uuid import UUID

from django.db.models import F

from accounts.models import Account
from core.calendar import day_of
from core.context import Context
from core.db.bulk import InArray
from core.money import ZERO
from invoicing.credit.allocate import PAYABLE, Claims, claims_on
from invoicing.credit.requested_allocations import check_allocations
from invoicing.models import Invoice
from invoicing.product import product_of
from ledger.posting import check_open, lock_first_open_day
from payments.models import Payment
from payments.store_payments import NewPayment, check_payment, store_payments


class PaymentBatch:
    """Reads what the `expected` unsaved payments need. Each that is added sees what the earlier ones will pay.

    The caller holds the accounts' locks, and gives no account two payments with one reference.
    """

    def __init__(self, expected: Sequence[Payment]) -> None:
        self._expected = expected
        self._new: list[NewPayment] = []

    def with_reference(self, payment: Payment) -> list[Payment]:
        """Return the account's stored payments that have this one's reference, reversed or not."""
        return self._by_reference.get((payment.account_id, payment.reference), [])

    def repeated_by(self, payment: Payment) -> Payment | None:
        """Return the stored payment that already uses this one's reference."""
        is_freed = product_of(payment.account).frees_references
        return next((each for each in self.with_reference(payment) if not (is_freed and each.is_reversed)), None)

    def payable(self, invoice_id: UUID) -> Decimal:
        invoice = self._unclaimed[invoice_id]
        return invoice.remaining + invoice.written_off

    def add(
        self,
        payment: Payment,
        allocations: Sequence[tuple[UUID, Decimal]],
        *,
        posted_on: date | None = None,
        pays_oldest: bool = True,
        context: Context,
    ) -> Claims:
        """Check a payment, and plan what it pays: the invoices named, or else the oldest."""
        account, money = payment.account, payment.amount + payment.bank_fee
        if product_of(account).has_payment_rules:  # They read the books.
            self.store(context=context)
        check_payment(payment, context=context)
        if allocations:
            claims = check_allocations(account, allocations, money=money, invoices=self._unclaimed)
        else:
            claims = claims_on(self._oldest_first[account.id], money) if pays_oldest else {}
        if (on := posted_on or day_of(payment.paid_at)) < self._first_open_day:
            check_open(on, field="paid_at")
        for invoice, amount in claims.items():
            recovered = max(amount - invoice.remaining, ZERO)
            invoice.remaining -= amount - recovered
            invoice.written_off -= recovered
        payment.requested_allocations = Payment.as_requested(allocations)
        claims = {self._invoices[invoice.id]: amount for invoice, amount in claims.items()}
        self._new.append(NewPayment(payment, claims, on))
        return claims

    def store(self, *, context: Context) -> None:
        if self._new:
            store_payments(self._new, context=context)
            self._new = []

    @cached_property
    def _first_open_day(self) -> date:
        return lock_first_open_day(date.min)

    @cached_property
    def _by_reference(self) -> dict[tuple[UUID, str], list[Payment]]:
        found = defaultdict(list)
        accounts: dict[UUID, Account] = {each.account_id: each.account for each in self._expected}
        references = {each.reference for each in self._expected if each.reference}
        for each in Payment.objects.filter(account__in=accounts, reference__in=references).order_by("id"):
            each.account = accounts[each.account_id]
            found[each.account_id, each.reference].append(each)
        return found

    @cached_property
    def _payable(self) -> list[Invoice]:
        accounts = {each.account_id for each in self._expected if not each.requested_allocations}
        return list(Invoice.objects.filter(PAYABLE, account__in=accounts).order_by(*Invoice.OLDEST_FIRST))

    @cached_property
    def _invoices(self) -> dict[UUID, Invoice]:
        ids = {UUID(id) for each in self._expected for id, _ in each.requested_allocations}
        named = Invoice.objects.filter(InArray(F("id"), ids)) if ids else []
        return {each.id: each for each in [*named, *self._payable]}

    @cached_property
    def _unclaimed(self) -> dict[UUID, Invoice]:
        """Copies of the invoices, less what the added payments will pay. Storing changes the invoices themselves."""
        return {id: copy(invoice) for id, invoice in self._invoices.items()}

    @cached_property
    def _oldest_first(self) -> defaultdict[UUID, list[Invoice]]:
        by_account = defaultdict(list)
        for invoice in self._payable:
            by_account[invoice.account_id].append(self._unclaimed[invoice.id])
        return by_account
