from decimal import Decimal
from enum import StrEnum

from django.db import models
from django.db.models import F, Q

from accounts.models import Account, Dealer, InAccountCurrency, Source
from core.db.fields import AmountField, ExactJSONField, MonthField
from core.db.triggers import frozen, refers_to, refuse_update
from core.money import ZERO
from invoicing.covers import Covers
from invoicing.models.correction import Correction
from invoicing.values import ChargeFacts, ChargeType
from pricing.models import Price

STANDING = Q(cancelled_at=None, waived_at=None)
WAIVED = Q(cancelled_at=None, waived_at__isnull=False)


class ChargeState(StrEnum):
    STANDING = "Standing"  # It is owed.
    WAIVED = "Waived"  # Forgiven by a waiver, a void or a credit note. It is not charged again.
    CANCELLED = "Cancelled"  # It was wrong, and counts as never made.


def _once(name: str, type: ChargeType, fields: list[str], **more: object) -> models.UniqueConstraint:
    live = Q(type=type.value, cancelled_at=None, **more)
    return models.UniqueConstraint(name=name, fields=fields, condition=live, nulls_distinct=False)


class ChargeQuerySet(models.QuerySet["Charge"]):
    def of_account(self, account: Account, *, type: str) -> "ChargeQuerySet":
        """Return an account's charges of one type, found through the index by account.

        Given `type=`, PostgreSQL could pick a unique index that starts with the period, and read every account's.
        """
        return self.filter(account=account, type__startswith=type)


class Charge(InAccountCurrency, models.Model):
    """Something that an account owes. It can be marked invoiced, cancelled or waived, and changed in no other way."""

    id = models.UUIDField(primary_key=True, editable=False)
    account = models.ForeignKey(Account, models.PROTECT, related_name="charges", db_index=False, db_constraint=False)
    type = models.CharField(max_length=30)
    dealer = models.ForeignKey(
        Dealer, models.PROTECT, null=True, blank=True, related_name="charges", db_constraint=False
    )
    source = models.ForeignKey(
        Source, models.PROTECT, null=True, blank=True, related_name="+", db_index=False, db_constraint=False
    )
    price = models.ForeignKey(
        Price, models.PROTECT, null=True, blank=True, related_name="+", db_index=False, db_constraint=False
    )
    key = models.TextField(blank=True, db_default="", help_text="What it is for, where no dealer or source says so.")
    wording = models.TextField(blank=True, db_default="", help_text="The key of what it says.")
    text = models.TextField(
        "description", db_column="description", help_text="A name that its wording quotes or, with none, all it says."
    )
    arguments = ExactJSONField(null=True, blank=True, help_text="What its wording needs, and no other column holds.")
    quantity = models.PositiveBigIntegerField()
    counted_from = models.PositiveBigIntegerField(help_text="How much of this usage earlier charges had counted.")
    unit_price = AmountField(null=True, blank=True)
    amount = AmountField(help_text="After any discount.")
    discount_amount = AmountField("discount", db_default=ZERO)
    discount_percent = models.DecimalField(max_digits=5, decimal_places=2, null=True, blank=True)
    discount_name = models.TextField(blank=True, db_default="")
    tier_count = models.PositiveIntegerField(null=True, blank=True, help_text="The subscriptions that set its tier.")
    shares = ExactJSONField(null=True, blank=True, help_text="Of pooled usage: each dealer's id, name and quantity.")
    breakdown = ExactJSONField(null=True, blank=True, help_text="The quantity and price of each tier.")
    period = MonthField("billing period")
    service_start = models.DateField()
    service_end = models.DateField()
    billing_day = models.DateField()
    due_on = models.DateField(
        null=True, blank=True, help_text="If it is paid ahead: the day on which it fell due, and whose price it has."
    )
    is_invoiced = models.BooleanField("invoiced")
    cancelled_at = models.DateTimeField(null=True, blank=True, help_text="What is really owed is charged anew.")
    waived_at = models.DateTimeField(null=True, blank=True, help_text="It is neither owed nor charged again.")
    held_back = AmountField(
        db_default=ZERO, help_text="What could not be given back, because its invoice had too little left to credit."
    )
    correction = models.ForeignKey(
        Correction, models.PROTECT, null=True, blank=True, related_name="charges", db_index=False
    )
    created_at = models.DateTimeField()
    created_by = models.TextField(blank=True, db_default="", help_text="Who added a one-off charge.")

    objects = ChargeQuerySet.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(amount__gte=0), name="charge_is_not_negative"),
            models.CheckConstraint(condition=Q(discount_amount__gte=0), name="discount_is_not_negative"),
            models.CheckConstraint(
                condition=Q(held_back__gte=0, held_back__lte=F("amount")), name="charge_holds_back_no_more"
            ),
            models.CheckConstraint(condition=Q(service_end__gte=F("service_start")), name="charge_ends_after_start"),
            _once("setup_charged_once", ChargeType.SETUP, ["dealer"]),
            # The period comes first, so that a run appends to these indexes, however long the history.
            _once("subscription_charged_once", ChargeType.SUBSCRIPTION, ["period", "dealer", "source"]),
            _once(
                "usage_charged_once",
                ChargeType.USAGE,
                ["period", "dealer", "price", "counted_from", "account"],  # Pooled usage has no dealer.
                waived_at=None,
            ),
            _once("top_up_charged_once", ChargeType.TOP_UP, ["period", "account"]),
            models.UniqueConstraint(
                name="keyed_charged_once",
                fields=["account", "key", "period", "counted_from"],
                condition=~Q(key="") & Q(cancelled_at=None),
            ),
        ]
        indexes = [
            models.Index(fields=["account", "period"], name="charge_by_period"),
            models.Index(fields=["account"], condition=STANDING & Q(is_invoiced=False), name="charge_waiting"),
            models.Index(fields=["correction"], condition=Q(correction__isnull=False), name="charge_by_correction"),
            models.Index(fields=["account"], condition=Q(held_back__gt=0), name="charge_held_back"),
            models.Index(fields=["id"], condition=Q(type=ChargeType.ONE_OFF.value), name="charge_one_off"),
            # For the list's rare filters, which would otherwise read every charge. A run inserts no such rows.
            models.Index(
                fields=["id"],
                condition=Q(cancelled_at__isnull=False)
                | Q(waived_at__isnull=False)
                | Q(type=ChargeType.OPENING_BALANCE.value)
                | Q(type=ChargeType.CLAWBACK.value),
                name="charge_out_of_the_ordinary",
            ),
        ]
        triggers = [
            *frozen(but=["is_invoiced", "cancelled_at", "waived_at", "held_back", "correction"]),
            refers_to(
                account_id="accounts_account",
                dealer_id="accounts_dealer",
                source_id="accounts_source",
                price_id="pricing_price",
            ),
            refuse_update("stays_waived", when="OLD.waived_at IS NOT NULL AND NEW.cancelled_at IS NULL"),
            refuse_update("stays_invoiced", when="OLD.is_invoiced AND NOT NEW.is_invoiced"),
            refuse_update("stays_cancelled", when="OLD.cancelled_at IS NOT NULL"),
        ]

    def __str__(self) -> str:
        return self.description

    @property
    def state(self) -> ChargeState:
        if self.cancelled_at:
            return ChargeState.CANCELLED
        return ChargeState.WAIVED if self.waived_at else ChargeState.STANDING

    @property
    def facts(self) -> ChargeFacts:
        return ChargeFacts(*(getattr(self, name) for name in ChargeFacts._fields))

    @property
    def description(self) -> str:
        return self.facts.description

    @property
    def covers(self) -> Covers | None:
        return Covers.named_in(self.arguments)

    @property
    def base_quantity(self) -> int:
        return self.facts.base_quantity

    @property
    def list_amount(self) -> Decimal:
        return self.amount + self.discount_amount

    @property
    def given_back(self) -> Decimal:
        """The amount of it that a void or credit notes returned, before tax."""
        return self.amount - self.held_back if self.is_invoiced and self.state != ChargeState.STANDING else ZERO
