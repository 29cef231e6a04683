from datetime import datetime
from enum import StrEnum

from django.db import models
from django.db.models import Exists, OuterRef, Q

from accounts.models import Account
from core.columns import AmountField, Stamped
from core.guards import frozen
from core.money import Currency
from invoicing.models import Allocation, Credit


class PaymentMethod(models.TextChoices):
    ONLINE_TRANSFER = "OnlineTransfer", "Online transfer"
    BANK_TRANSFER = "BankTransfer", "Bank transfer"
    CHECK = "Check"
    CASH = "Cash"
    CREDIT_CARD = "CreditCard", "Credit card"


class PaymentStatus(StrEnum):
    UNPAID = "UnPaid"  # Clients may filter by it, but money that is recorded has arrived.
    PARTIALLY_PAID = "PartiallyPaid"
    PAID = "Paid"
    REVERSED = "Reversed"


class Payment(Stamped):
    """Money received. What became of it is told by the allocations of its credit."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="payments", db_index=False)
    credit = models.OneToOneField(Credit, models.PROTECT, related_name="payment")
    amount = AmountField()
    paid_at = models.DateTimeField("payment date")
    method = models.CharField(max_length=20, choices=PaymentMethod)
    reference = models.CharField(max_length=100, blank=True)
    receipt_number = models.CharField(max_length=100, blank=True)
    notes = models.TextField(blank=True)
    requested_allocations = models.JSONField(help_text="Amounts by invoice id, kept to recognise a repeat.")

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="payment_is_positive"),
            models.UniqueConstraint(
                fields=["account", "reference"], condition=~Q(reference=""), name="payment_reference_used_once"
            ),
        ]
        indexes = [
            models.Index(fields=["paid_at"], name="payment_by_time"),
            models.Index(fields=["account", "paid_at"], name="payment_by_account"),
        ]
        triggers = frozen()

    def __str__(self) -> str:
        return f"{self.currency.format(self.amount)} on {self.paid_at:%Y-%m-%d}"

    @property
    def currency(self) -> Currency:
        return self.account.currency

    @property
    def allocations(self) -> list[Allocation]:
        """For a list of payments, prefetch `credit__allocations__invoice`."""
        return sorted(
            self.credit.allocations.all(), key=lambda a: (a.created_at, a.invoice.issued_on, a.invoice.sequence)
        )

    @property
    def status(self) -> PaymentStatus:
        is_partial = any(allocation.invoice.remaining for allocation in self.allocations)
        return PaymentStatus.PARTIALLY_PAID if is_partial else PaymentStatus.PAID

    @property
    def updated_at(self) -> datetime:
        return max([self.created_at, *(allocation.created_at for allocation in self.allocations)])

    @staticmethod
    def having_status(status: str) -> Q:
        is_partial = Q(Exists(Allocation.objects.filter(credit=OuterRef("credit"), invoice__remaining__gt=0)))
        conditions = {PaymentStatus.PARTIALLY_PAID: is_partial, PaymentStatus.PAID: ~is_partial}
        return conditions.get(PaymentStatus(status), Q(pk__in=[]))
