from decimal import Decimal
from enum import StrEnum

from django.db import models
from django.db.models import Q

from accounts.models import Account
from core.db.fields import AmountField, BaseModel
from core.db.triggers import frozen, refuse_update
from core.money import ZERO, Currency
from events.models import Parked
from invoicing.covers import MAX_MONTHS
from invoicing.models import Charge, CreditNote
from payments.models import Payment, Reversal

KIND = "policy"
CURRENCY = Currency("USD")
DEFAULT_TERM = 12  # Months.
OPENING_KEY = "premium"  # Marks the opening balance that is the premium with which a policy was moved in.


class Status(models.TextChoices):
    PENDING = "Pending"
    ACTIVE = "Active"
    SUSPENDED = "Suspended"
    CLOSED = "Closed"


class Cycle(models.TextChoices):
    MONTHLY = "Monthly"
    QUARTERLY = "Quarterly"
    SEMI_ANNUAL = "SemiAnnual", "Semi-annual"
    ANNUAL = "Annual"


class Policy(Account):
    """An insurance policy's account. `name` is the holder, and `external_id` is the id that clients know it by."""

    customer_id = models.CharField(max_length=100)
    policy_number = models.CharField(max_length=100)
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    status_reason = models.TextField(blank=True)
    premium = AmountField()
    paid_earlier = AmountField(default=ZERO, db_default=ZERO, help_text="What an earlier system had been paid.")
    billing_cycle = models.CharField(max_length=10, choices=Cycle)
    effective_at = models.DateTimeField()
    term_months = models.PositiveSmallIntegerField(
        default=DEFAULT_TERM, db_default=DEFAULT_TERM, help_text="The premium is earned over these months."
    )
    activated_at = models.DateTimeField(null=True, blank=True, help_text="The premium is invoiced from then on.")
    changed_at = models.DateTimeField()

    # Set by `with_balances`.
    total_paid: Decimal
    written_off: Decimal
    outstanding: Decimal

    class Meta:
        verbose_name_plural = "policies"
        constraints = [
            models.UniqueConstraint(fields=["customer_id", "policy_number"], name="policy_number_used_once"),
            models.CheckConstraint(condition=Q(premium__gte=0), name="premium_is_not_negative"),
            models.CheckConstraint(condition=Q(paid_earlier__gte=0), name="paid_earlier_is_not_negative"),
            models.CheckConstraint(condition=Q(term_months__range=(1, MAX_MONTHS)), name="term_is_within_limits"),
        ]
        triggers = [
            refuse_update("stays_closed", when="OLD.status = 'Closed'"),
            refuse_update(  # Closed months have earned its premium by them.
                "keeps_its_term", when="OLD.effective_at <> NEW.effective_at OR OLD.term_months <> NEW.term_months"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.policy_number})"


class PremiumChange(BaseModel):
    """A step in a premium's history. The first is from zero."""

    policy = models.ForeignKey(Policy, models.PROTECT, related_name="premium_changes")
    old = AmountField()
    new = AmountField()
    reason = models.TextField(blank=True)
    credit_notes = models.ManyToManyField(CreditNote, related_name="+")
    uncredited = AmountField(default=ZERO, help_text="The part of a decrease that finance had taken back already.")

    currency = CURRENCY

    class Meta:
        triggers = frozen()


class Reduction(models.Model):
    """The part of a premium decrease that falls on a forgiven charge. Rebilling that charge leaves it out.

    An increase that restores such a part adds a negative row, so that what was forgiven is still not billed.
    """

    change = models.ForeignKey(PremiumChange, models.PROTECT, related_name="reductions")
    charge = models.ForeignKey(Charge, models.PROTECT, related_name="+")
    amount = AmountField()

    class Meta:
        constraints = [models.CheckConstraint(condition=~Q(amount=0), name="reduction_is_not_zero")]
        triggers = frozen()

    def __str__(self) -> str:
        return f"{CURRENCY.format(self.amount)} off {self.charge}"


class QueuedState(StrEnum):
    QUEUED = "Queued"
    RECORDED = "Recorded"
    PARKED = "Parked"
    DISMISSED = "Dismissed"


class QueuedPayment(BaseModel):
    """A payment accepted for a worker to record. Nothing is validated yet, not even its account."""

    external_id = models.CharField("account id", max_length=100)
    amount = AmountField()
    reference = models.CharField(max_length=100)
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, blank=True, related_name="+")
    was_duplicate = models.BooleanField(default=False)
    parked = models.OneToOneField(Parked, models.PROTECT, null=True, blank=True, related_name="+")

    currency = CURRENCY
    WAITING = Q(payment=None, parked=None)

    class Meta:
        indexes = [models.Index(fields=["created_at"], condition=Q(payment=None, parked=None), name="payment_queued")]
        triggers = frozen(but=["payment", "was_duplicate", "parked"])

    def __str__(self) -> str:
        return f"{self.reference} for {self.external_id}"

    @property
    def state(self) -> QueuedState:
        if self.payment_id:
            return QueuedState.RECORDED
        return QueuedState(self.parked.state) if self.parked else QueuedState.QUEUED

    @property
    def obstacle(self) -> Parked | None:
        return None if self.payment_id else self.parked


class FundsType(models.TextChoices):
    SETTLED = "FundsSettled"
    REFUNDED = "FundsRefunded"


class AppliedFunds(BaseModel):
    """A funds event that moved money, by creating `payment` or its `reversal`."""

    message_id = models.CharField(max_length=100, unique=True)
    payment = models.ForeignKey(Payment, models.PROTECT, related_name="+")
    reversal = models.OneToOneField(Reversal, models.PROTECT, null=True, blank=True, related_name="+")
    refund_id = models.CharField(max_length=100, blank=True)
    amount = AmountField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["payment", "refund_id"], name="funds_applied_once")]
        triggers = frozen()
