from typing import Any

import pgtrigger
from django.db import models
from django.db.models import F, Q
from django.db.models.lookups import Exact, In

from accounts.models import Account, Dealer, Source
from core.db.fields import MonthField
from core.db.triggers import fixed, frozen, never_deleted, refers_to, refuse_update


class Operation(models.TextChoices):
    INSERT = "Insert"
    UPDATE = "Update"
    DELETE = "Delete"


BILLED_OPERATIONS = (Operation.INSERT, Operation.UPDATE)

_FOLLOWS_ITS_DEALER = pgtrigger.Trigger(
    name="follows_its_dealer",
    when=pgtrigger.Before,
    operation=pgtrigger.Update,
    condition=pgtrigger.Condition("OLD.dealer_id <> NEW.dealer_id OR OLD.account_id <> NEW.account_id"),
    func="""
        IF NOT EXISTS (
            SELECT FROM accounts_dealer giver JOIN accounts_dealer taker USING (original_id)
            WHERE giver.id = OLD.dealer_id AND taker.id = NEW.dealer_id AND taker.account_id = NEW.account_id
        ) THEN RAISE EXCEPTION 'Cannot update usage to another dealer or reseller, unless its dealer moved there';
        END IF;
        RETURN NEW;
    """,
)


class UsageRow(models.Model):
    """One usage transaction, as the sender reported it. Rows are never deleted, so each id counts only once.

    If its dealer has moved, `dealer` and `account` are those of its day, whichever id the sender gave.
    """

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
            *frozen(but=["withdrawn_at", "correction_id", "account", "dealer"]),
            _FOLLOWS_ITS_DEALER,
            refers_to(account_id="accounts_account", dealer_id="accounts_dealer", source_id="accounts_source"),
            refuse_update(
                "stays_withdrawn",
                when="OLD.withdrawn_at IS NOT NULL "
                "AND (OLD.withdrawn_at, OLD.correction_id) IS DISTINCT FROM (NEW.withdrawn_at, NEW.correction_id)",
            ),
        ]

    def __str__(self) -> str:
        return self.id


class MonthlyUsage(models.Model):
    """The only stored sum of usage: one row for each dealer and month. Runs read these, and never the usage rows."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    dealer = models.ForeignKey(Dealer, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    month = MonthField()
    records = models.JSONField(help_text="By day of the month. A day with none is left out.")
    charged = models.JSONField(db_default={}, help_text="The records that a run last read and priced.")
    empty_days = models.JSONField(db_default={}, help_text="Days that had only rows of 0 records, or withdrawn ones.")
    # The index is on this flag, not on the two columns, so adding records to a row updates no index.
    is_charged = models.GeneratedField(
        expression=Q(records=F("charged")),  # type: ignore[arg-type]
        output_field=models.BooleanField(),
        db_persist=True,
    )

    class Meta:
        constraints = [models.UniqueConstraint(fields=["month", "dealer"], name="monthly_usage_once")]
        indexes = [
            models.Index(fields=["account", "month"], name="monthly_usage_by_account"),
            models.Index(fields=["account", "month"], condition=Q(is_charged=False), name="monthly_usage_uncharged"),
        ]
        triggers = [
            *never_deleted(),
            fixed("account_id", "dealer_id", "month"),
            refers_to(account_id="accounts_account", dealer_id="accounts_dealer"),
        ]

    @property
    def is_overcharged(self) -> bool:
        return any(count > self.records.get(day, 0) for day, count in self.charged.items())


class _DayIdField(models.BigIntegerField):
    """The id of a day in the view: 10^15 + its monthly row's id * 100 + the day of the month."""


class _ThroughMonthlyRow(models.Lookup[Any]):
    """No index holds a day's id, so a lookup by it also names the monthly row, which has one."""

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        sql, params = super().as_sql(compiler, connection)
        if not self.rhs_is_direct_value():
            return sql, params
        table = compiler.quote_name_unless_alias(self.lhs.alias)
        return f"({sql} AND {table}.monthly_id = ANY (%s))", [*params, [(int(id) - 10**15) // 100 for id in params]]


@_DayIdField.register_lookup
class _IsDay(_ThroughMonthlyRow, Exact[Any]):
    pass


@_DayIdField.register_lookup
class _InDays(_ThroughMonthlyRow, In):
    pass


class DailyUsage(models.Model):
    """A dealer's billable records of one day. It is a read-only database view over `MonthlyUsage`."""

    id = _DayIdField(primary_key=True)
    account = models.ForeignKey(Account, models.DO_NOTHING, related_name="+", verbose_name="reseller")
    dealer = models.ForeignKey(Dealer, models.DO_NOTHING, related_name="+")
    day = models.DateField()
    quantity = models.PositiveBigIntegerField("records")
    charged_quantity = models.PositiveBigIntegerField("records charged")

    class Meta:
        managed = False
        verbose_name_plural = "daily usage"

    def __str__(self) -> str:
        return f"{self.dealer} on {self.day}"
