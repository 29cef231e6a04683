from django.db import models
from django.db.models import F, Q

from accounts.models import Account, InAccountCurrency
from core.db.fields import AmountField, BaseModel
from core.db.triggers import frozen, refuse_update
from invoicing.models import Invoice
from payments.models.money import Payment


class CollectionState(models.TextChoices):
    OPEN = "Open", "Waiting for the customer"
    PROCESSING = "Processing", "Waiting for the customer's bank"
    UNRECORDED = "Unrecorded", "Paid, but not recorded"
    PAID = "Paid"
    EXPIRED = "Expired"
    FAILED = "Failed"


_UNDER_WAY = [CollectionState.OPEN, CollectionState.PROCESSING, CollectionState.UNRECORDED]


class Collection(InAccountCurrency, BaseModel):
    """One attempt to take money through Stripe: for an invoice, or else to top up the account."""

    State = CollectionState
    UNDER_WAY = Q(state__in=_UNDER_WAY)
    NEEDS_ATTENTION = ~Q(failure="") & ~Q(failure=F("dismissed_failure"))

    account = models.ForeignKey(Account, models.PROTECT, related_name="collections")
    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, blank=True, related_name="collections")
    amount = AmountField()
    state = models.CharField(max_length=20, choices=CollectionState, default=CollectionState.OPEN)
    failure = models.TextField(blank=True, help_text="Why it failed, or what Stripe did that is not in the books.")
    dismissed_failure = models.TextField(blank=True, db_default="", help_text="Another failure needs attention again.")
    payment = models.OneToOneField(Payment, models.PROTECT, null=True, blank=True, related_name="collection")

    # Stripe refuses an idempotency key that comes again with other arguments, so they are all stored.
    description = models.TextField(blank=True)
    return_url = models.TextField(blank=True)

    checkout_id = models.TextField(blank=True)
    checkout_url = models.TextField(blank=True)
    payment_intent = models.TextField(blank=True)
    checked_at = models.DateTimeField(null=True, blank=True, help_text="When Stripe last answered about it.")
    next_check_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="collection_is_positive"),
            models.CheckConstraint(
                condition=Q(state=CollectionState.PAID) ^ Q(payment=None), name="collection_is_paid_by_a_payment"
            ),
            models.UniqueConstraint(
                fields=["invoice"], condition=Q(state__in=_UNDER_WAY), name="one_collection_under_way"
            ),
            models.UniqueConstraint(
                fields=["account"], condition=Q(state=CollectionState.OPEN, invoice=None), name="one_top_up_open"
            ),
            models.UniqueConstraint(
                fields=["payment_intent"], condition=~Q(payment_intent=""), name="payment_intent_collected_once"
            ),
        ]
        indexes = [
            models.Index(fields=["next_check_at"], condition=Q(next_check_at__isnull=False), name="collection_due"),
            models.Index(fields=["created_at"], condition=~Q(failure=""), name="collection_with_failure"),
        ]
        triggers = [
            *frozen(
                but=[
                    *("state", "failure", "payment", "checkout_id", "checkout_url", "payment_intent"),
                    *("checked_at", "next_check_at", "dismissed_failure"),
                ]
            ),
            refuse_update(
                "paid_once", when="OLD.payment_id IS NOT NULL AND OLD.payment_id IS DISTINCT FROM NEW.payment_id"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.currency.format(self.amount)} on {self.created_at:%Y-%m-%d}"
