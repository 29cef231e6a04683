"""The figures of closed months. They are worked out once, and never change."""

from django.contrib.postgres.fields import ArrayField
from django.db import models

from accounts.models import Account
from core.db.fields import AmountField, BaseModel, ExactJSONField, MonthField
from core.db.triggers import frozen, refers_to


class KeptMonth(BaseModel):
    month = MonthField(unique=True)
    balances = ExactJSONField(help_text="At its end: each a ledger account, a currency and an amount.")
    accrued_entries = ArrayField(models.UUIDField(), help_text="The later entries that it knew of, and accrued.")

    class Meta:
        default_permissions = ()
        triggers = frozen()


class KeptRevenue(models.Model):
    """One account's revenue of one type in a `KeptMonth`."""

    month = MonthField()
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    type = models.CharField(max_length=30)
    billed = AmountField()
    accrued = AmountField()
    deferred = ExactJSONField(help_text="Each the day of billing, the month of service and an amount.")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["month", "account", "type"], name="revenue_kept_once")]
        triggers = [*frozen(), refers_to(account_id="accounts_account")]


class KeptEntry(BaseModel):
    """A closed month's entry. It is kept as soon as all its rates are there."""

    month = MonthField()
    home_code = models.CharField(max_length=3)
    lines = ExactJSONField(help_text="Each the fields of a `MonthLine`.")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["month", "home_code"], name="entry_kept_once")]
        triggers = frozen()
