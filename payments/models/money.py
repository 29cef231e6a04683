from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from uuid import UUID

import pgtrigger
from django.contrib.postgres.expressions import ArraySubquery
from django.db import models
from django.db.models import Exists, OuterRef, Q, Sum

from accounts.models import Account, InAccountCurrency
from core.db.fields import AmountField, BaseModel, searchable
from core.db.triggers import check_at_commit, frozen, refuse_update
from core.money import ZERO, Currency
from invoicing.models import Allocation, Credit, Invoice


class PaymentMethod(models.TextChoices):
    ONLINE_TRANSFER = "OnlineTransfer", "Online transfer"
    BANK_TRANSFER = "BankTransfer", "Bank transfer"
    CHECK = "Check"
    CASH = "Cash"
    CREDIT_CARD = "CreditCard", "Credit card"


class PaymentStatus(StrEnum):
    UNPAID = "UnPaid"  # A valid filter that matches nothing, since a recorded payment has always arrived.
    PARTIALLY_PAID = "PartiallyPaid"
    PAID = "Paid"
    REVERSED = "Reversed"


class Payment(InAccountCurrency, BaseModel):
    """Money received. The allocations of its credit show which invoices it paid."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="payments", db_index=False)
    credit = models.OneToOneField(Credit, models.PROTECT, related_name="payment")
    amount = AmountField(help_text="What arrived.")
    bank_fee = AmountField(default=ZERO, help_text="What the bank kept. The customer has paid that too.")
    is_reversed = models.BooleanField("wholly reversed", default=False)
    paid_at = models.DateTimeField("payment date")
    method = models.CharField(max_length=20, choices=PaymentMethod)
    reference = models.CharField(max_length=100, blank=True)
    receipt_number = models.CharField(max_length=100, blank=True)
    notes = models.TextField(blank=True)
    requested_allocations = models.JSONField(help_text="Amounts by invoice id, kept to recognise a repeat.")
    via_stripe = models.BooleanField("through Stripe", default=False, db_default=False)

    DETAILS = ("credit__allocations__invoice", "credit__allocations__undoings", "reversals")

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0, bank_fee__gte=0), name="payment_is_positive"),
            models.UniqueConstraint(
                fields=["account", "reference"],
                condition=~Q(reference="") & Q(is_reversed=False),
                name="payment_reference_used_once",
            ),
        ]
        indexes = [
            models.Index(fields=["paid_at"], name="payment_by_time"),
            models.Index(fields=["account", "paid_at"], name="payment_by_account"),
            searchable("reference", name="payment_search"),
        ]
        triggers = [*frozen(but=["is_reversed"]), refuse_update("stays_reversed", when="OLD.is_reversed")]

    def __str__(self) -> str:
        return f"{self.currency.format(self.amount)} on {self.paid_at:%Y-%m-%d}"

    @property
    def allocations(self) -> list[Allocation]:
        """The allocations that were not undone. For a list of payments, prefetch DETAILS."""
        standing = [each for each in self.credit.allocations.all() if each.amount > 0 and each.standing]
        return sorted(standing, key=lambda each: (each.created_at, each.invoice.issued_on, each.invoice.sequence))

    @property
    def reversed_amount(self) -> Decimal:
        return sum((reversal.amount for reversal in self.reversals.all()), ZERO)

    @property
    def status(self) -> PaymentStatus:
        if self.is_reversed:
            return PaymentStatus.REVERSED
        is_partial = any(allocation.invoice.remaining for allocation in self.allocations)
        return PaymentStatus.PARTIALLY_PAID if is_partial else PaymentStatus.PAID

    @property
    def updated_at(self) -> datetime:
        return max(each.created_at for each in [self, *self.credit.allocations.all(), *self.reversals.all()])

    @staticmethod
    def as_requested(allocations: Iterable[tuple[UUID, Decimal]]) -> list[list[str]]:
        return sorted([str(invoice_id), f"{share.normalize():f}"] for invoice_id, share in allocations)

    @staticmethod
    def allocated_invoice_ids() -> ArraySubquery:
        """An annotation: every invoice that a payment was ever allocated to."""
        return ArraySubquery(Allocation.objects.filter(credit=OuterRef("credit")).values("invoice"))

    @staticmethod
    def having_status(status: str) -> Q:
        on_open_invoices = Allocation.objects.filter(credit=OuterRef("credit"), invoice__remaining__gt=0)
        is_partial = Q(Exists(on_open_invoices.values("invoice").annotate(net=Sum("amount")).filter(net__gt=0)))
        return {
            PaymentStatus.UNPAID: Q(pk__in=[]),
            PaymentStatus.PARTIALLY_PAID: is_partial,
            PaymentStatus.PAID: ~is_partial & Q(is_reversed=False),
            PaymentStatus.REVERSED: Q(is_reversed=True),
        }[PaymentStatus(status)]


class Reversal(BaseModel):
    """All or part of a payment that bounced, or was entered in error."""

    payment = models.ForeignKey(Payment, models.PROTECT, related_name="reversals")
    amount = AmountField()
    bank_fee = AmountField(help_text="The payment's fee goes with the last of its money.")
    reversed_on = models.DateField()
    reason = models.TextField()

    class Meta:
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="reversal_is_positive")]
        triggers = frozen()

    def __str__(self) -> str:
        return f"{self.currency.format(self.amount)} on {self.reversed_on}"

    @property
    def currency(self) -> Currency:
        return self.payment.currency


class Refund(InAccountCurrency, BaseModel):
    """Credit paid back to the customer."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="refunds")
    amount = AmountField()
    refunded_on = models.DateField("date")
    method = models.CharField(max_length=20, choices=PaymentMethod)
    reference = models.CharField(max_length=100, blank=True)
    reason = models.TextField(blank=True)
    customer_note = models.TextField(blank=True, db_default="")
    is_reversed = models.BooleanField("reversed", default=False, db_default=False)
    via_stripe = models.BooleanField("through Stripe", default=False, db_default=False)

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="refund_is_positive"),
            models.UniqueConstraint(
                fields=["account", "reference"],
                condition=~Q(reference="") & Q(is_reversed=False),
                name="refund_reference_used_once",
            ),
        ]
        triggers = [
            *frozen(but=["is_reversed"]),
            check_at_commit(
                "reversal_is_recorded",
                on=pgtrigger.UpdateOf("is_reversed"),
                broken_if="NEW.is_reversed <> EXISTS (SELECT FROM payments_refundreversal WHERE refund_id = NEW.id)",
                message="A refund is reversed only by a record that says who did it and why",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.currency.format(self.amount)} on {self.refunded_on}"

    @property
    def reversed_on(self) -> date | None:
        return self.reversal.reversed_on if self.is_reversed else None


class RefundReversal(BaseModel):
    """A whole refund that the bank returned, or that was entered in error."""

    refund = models.OneToOneField(Refund, models.PROTECT, related_name="reversal")
    reversed_on = models.DateField()
    reason = models.TextField()

    class Meta:
        triggers = frozen()

    def __str__(self) -> str:
        return f"{self.currency.format(self.amount)} on {self.reversed_on}"

    @property
    def amount(self) -> Decimal:
        return self.refund.amount

    @property
    def currency(self) -> Currency:
        return self.refund.currency


class Clawback(BaseModel):
    """Money that was refunded out of a payment which was then reversed. The customer owes it, on its own invoice."""

    reversal = models.ForeignKey(Reversal, models.PROTECT, related_name="clawbacks")
    refund = models.ForeignKey(Refund, models.PROTECT, related_name="clawbacks")
    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="clawback")
    credit = models.OneToOneField(
        Credit,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="clawback",
        help_text="This money, once the refund is reversed too.",
    )

    class Meta:
        triggers = [*frozen(but=["credit"]), refuse_update("comes_back_once", when="OLD.credit_id IS NOT NULL")]
