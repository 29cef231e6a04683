"""What moves the card clearing account, besides payments and their reversals."""

from datetime import datetime, timedelta

from django.db import models
from django.db.models import Exists, F, OuterRef, Q

from accounts.models import Account
from core.db.fields import AmountField, BaseModel
from core.db.triggers import frozen, refuse_update
from core.money import ZERO
from payments.models.money import Payment, Refund


class CardFee(BaseModel):
    """What Stripe kept for a payment or a dispute. A negative one was given back."""

    reference = models.CharField(max_length=100, unique=True, help_text="Stripe's.")
    account = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="+", help_text="If it is in this currency."
    )
    amount = AmountField()
    currency_code = models.CharField("currency", max_length=3)
    charged_on = models.DateField()

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=~Q(amount=0), name="card_fee_moves_money")]
        triggers = frozen()


class CardConversion(BaseModel):
    """Money that Stripe changed into the currency in which it settles. It is negative if it went to the customer."""

    reference = models.CharField(max_length=100, unique=True, help_text="Stripe's.")
    amount = AmountField()
    currency_code = models.CharField("currency", max_length=3)
    settled_amount = AmountField(help_text="Before Stripe's fee.")
    settled_currency_code = models.CharField("settled in", max_length=3)
    converted_on = models.DateField()

    class Meta:
        default_permissions = ()
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0, settled_amount__gte=0) | Q(amount__lt=0, settled_amount__lte=0),
                name="conversion_goes_one_way",
            ),
            models.CheckConstraint(
                condition=~Q(currency_code=F("settled_currency_code")), name="conversion_changes_currency"
            ),
        ]
        triggers = frozen()


class Payout(BaseModel):
    """Money that Stripe paid into the bank. A negative one is a debit by Stripe, or undoes a payout."""

    amount = AmountField(help_text="What arrived.")
    bank_fee = AmountField(default=ZERO, help_text="What the bank kept.")
    currency_code = models.CharField("currency", max_length=3)
    paid_on = models.DateField()

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=~Q(amount=0), name="payout_moves_money")]
        triggers = frozen()


class CardRefundState(models.TextChoices):
    WAITING = "Waiting", "Not sent yet"
    SENDING = "Sending", "Being sent"  # Stripe may have it.
    SENT = "Sent"
    FAILED = "Failed"
    CANCELLED = "Cancelled"


class CardRefund(BaseModel):
    """The sending of a refund to the card of one payment. Its id is the idempotency key."""

    refund = models.OneToOneField(Refund, models.PROTECT, related_name="card")
    first = models.ForeignKey(
        Refund, models.PROTECT, related_name="card_parts", help_text="Of the refunds that one request was split into."
    )
    payment = models.ForeignKey(Payment, models.PROTECT, related_name="card_refunds")
    state = models.CharField(max_length=10, choices=CardRefundState, default=CardRefundState.WAITING.value)
    payment_intent = models.TextField()
    stripe_id = models.TextField(blank=True)
    failure = models.TextField(blank=True)
    next_check_at = models.DateTimeField(null=True, blank=True, help_text="When to send it, or to ask about it again.")

    class Meta:
        default_permissions = ()
        indexes = [
            models.Index(fields=["next_check_at"], condition=Q(next_check_at__isnull=False), name="card_refund_due")
        ]
        triggers = [
            *frozen(but=["state", "stripe_id", "failure", "next_check_at"]),
            refuse_update("stays_over", when="OLD.state IN ('Failed', 'Cancelled')"),
        ]

    @staticmethod
    def needs_attention(*, now: datetime) -> Q:
        """Select the refunds that are unsent after an hour, or that failed lately with no other refund made since."""
        unsent = CardRefundState.WAITING, CardRefundState.SENDING
        since = Refund.objects.filter(account=OuterRef("account"), created_at__gt=OuterRef("reversal__created_at"))
        failed = Q(card__state=CardRefundState.FAILED, reversal__created_at__gt=now - timedelta(days=30))
        return Q(card__state__in=unsent, created_at__lt=now - timedelta(hours=1)) | (failed & ~Q(Exists(since)))
