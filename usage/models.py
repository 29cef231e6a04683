from django.db import models
from django.db.models import F, Q

from accounts.models import Account, Dealer, Source
from core.guards import fixed, frozen, refers_to, refuse_update


class Operation(models.TextChoices):
    INSERT = "Insert"
    UPDATE = "Update"
    DELETE = "Delete"


BILLED_OPERATIONS = (Operation.INSERT, Operation.UPDATE)


class UsageRow(models.Model):
    """Records that a dealer processed, as the sender reported them. Kept for ever, so that an id counts once."""

    id = models.CharField("transaction id", max_length=100, primary_key=True, db_collation="C")
    account = models.ForeignKey(
        Account, models.PROTECT, related_name="+", db_index=False, db_constraint=False, verbose_name="reseller"
    )
    dealer = models.ForeignKey(Dealer, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    source = models.ForeignKey(
        Source, models.PROTECT, null=True, blank=True, related_name="+", db_index=False, db_constraint=False
    )
    operation = models.CharField(max_length=10, choices=Operation)
    records = models.PositiveIntegerField()
    occurred_at = models.DateTimeField()
    received_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True, blank=True, help_text="A withdrawn row no longer counts.")
    correction_id = models.UUIDField(null=True, blank=True, help_text="Who withdrew it, and why.")

    class Meta:
        indexes = [
            models.Index(fields=["dealer", "occurred_at"], name="usage_by_dealer"),
            models.Index(fields=["correction_id"], condition=Q(correction_id__isnull=False), name="usage_withdrawn"),
        ]
        triggers = [
            *frozen(but=["withdrawn_at", "correction_id"]),
            refers_to(account_id="accounts_account", dealer_id="accounts_dealer", source_id="accounts_source"),
            refuse_update("stays_withdrawn", when="OLD.withdrawn_at IS NOT NULL"),
        ]

    def __str__(self) -> str:
        return self.id


class DailyUsage(models.Model):
    """A dealer's billable records of one day. Runs read these sums, never the rows."""

    account = models.ForeignKey(
        Account, models.PROTECT, related_name="+", db_index=False, db_constraint=False, verbose_name="reseller"
    )
    dealer = models.ForeignKey(Dealer, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    day = models.DateField()
    quantity = models.PositiveBigIntegerField("records")
    charged_quantity = models.PositiveBigIntegerField("records charged", db_default=0)

    class Meta:
        verbose_name_plural = "daily usage"
        constraints = [models.UniqueConstraint(fields=["account", "day", "dealer"], name="daily_usage_once")]
        indexes = [
            models.Index(fields=["dealer", "day"], name="daily_usage_by_dealer"),
            models.Index(fields=["day"], name="daily_usage_by_day"),
            models.Index(
                fields=["account", "day"], condition=~Q(quantity=F("charged_quantity")), name="daily_usage_uncharged"
            ),
        ]
        triggers = [
            fixed("account_id", "dealer_id", "day"),
            refers_to(account_id="accounts_account", dealer_id="accounts_dealer"),
        ]

    def __str__(self) -> str:
        return f"{self.dealer} on {self.day}"
