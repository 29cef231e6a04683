from datetime import date
from enum import StrEnum

from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.db.models.functions import Cast

from accounts.models import RESELLER, Account, Dealer, Source, Subscription
from core.db.fields import BaseModel, MonthField
from core.db.triggers import frozen
from core.ids import new_id
from invoicing.models import Charge
from pricing.kinds import name_of_price
from usage.models import UsageRow

KIND = RESELLER


class Grouping(models.TextChoices):
    CONSOLIDATED = "Consolidated"
    SEPARATE = "Separate"


class Status(StrEnum):
    ACTIVE = "Active"
    DISABLED = "Disable"

    @staticmethod
    def on(day: date, *, ends_on: date | None) -> "Status":
        return Status.DISABLED if ends_on and ends_on < day else Status.ACTIVE


class DealerStatus(StrEnum):
    """The status of a dealer or of one of its sources, which unlike a reseller can start ahead."""

    ACTIVE = "Active"
    DISABLED = "Disable"
    SCHEDULED = "Scheduled"

    @staticmethod
    def of(subscription: Subscription, today: date) -> "DealerStatus":
        if subscription.is_cancelled or subscription.has_ended(today):
            return DealerStatus.DISABLED
        return DealerStatus.SCHEDULED if today < subscription.starts_on else DealerStatus.ACTIVE


def dealers_having(status: str, today: date) -> Q:
    bases = Subscription.objects.filter(dealer=OuterRef("pk"), source=None)
    not_ended = bases.exclude(ends_on__lt=today).exclude(ends_on__lt=F("starts_on"))
    if status == DealerStatus.DISABLED:
        return ~Q(Exists(not_ended))
    started = Q(starts_on__lte=today)
    return Q(Exists(not_ended.filter(started if status == DealerStatus.ACTIVE else ~started)))


UNNAMED_DEALERS = Q(name=Cast("id", models.TextField()), cancelled_at=None)  # Their messages gave no name.


class Reseller(Account):
    invoice_grouping = models.CharField(
        max_length=20,
        choices=Grouping,
        default=Grouping.CONSOLIDATED,
        help_text="One invoice a run, or separate ones for setups and first months, usage, and later months.",
    )
    ends_on = models.DateField(null=True, blank=True, editable=False)
    stop_on = models.DateField(null=True, blank=True, editable=False, help_text="The day that its stop is dated.")
    status_changed_on = models.DateField(null=True, blank=True, editable=False)


class Break(BaseModel):
    """The months between a reseller's end and its return. It owes no minimum for them."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    from_month = MonthField()
    through_month = MonthField()

    class Meta:
        default_permissions = ()
        triggers = frozen()

    def __str__(self) -> str:
        return f"Disabled from {self.from_month} through {self.through_month}"


class Cursor(models.Model):
    """How far runs have charged a reseller's setups and subscriptions. With no cursor, a run reads all months."""

    account = models.OneToOneField(Account, models.PROTECT, primary_key=True, related_name="+")
    next_month = MonthField(help_text="Every month before this one is charged, so runs need not look at them.")
    next_top_up = MonthField(null=True, blank=True, help_text="The same, for the minimum commitment.")

    def __str__(self) -> str:
        return str(self.next_month)


class ReportedChange(BaseModel):
    """A start or stop that a message reported. It may matter only once an earlier one arrives."""

    dealer = models.ForeignKey(Dealer, models.PROTECT, related_name="+", db_index=False)
    source = models.ForeignKey(Source, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    type = models.CharField(max_length=50)
    day = models.DateField()
    is_stop = models.BooleanField()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                fields=["dealer", "source", "type", "day"], nulls_distinct=False, name="change_reported_once"
            )
        ]
        triggers = frozen()

    def __str__(self) -> str:
        return f"{self.type} on {self.day}"


class WaivedRow(models.Model):
    """A usage row that a waived charge had counted."""

    charge = models.ForeignKey(Charge, models.PROTECT, related_name="+", db_index=False)
    row = models.ForeignKey(UsageRow, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["charge", "row"], name="row_waived_once")]
        triggers = frozen()

    def __str__(self) -> str:
        return self.row_id


class MissingPrice(models.Model):
    """A charge that cannot be made for lack of a price. It is a to-do for finance, deleted once the price is added."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="missing_prices", verbose_name="reseller")
    dealer = models.ForeignKey(Dealer, models.PROTECT, related_name="+", db_index=False)
    type = models.CharField(max_length=30)
    source = models.ForeignKey(Source, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    day = models.DateField(help_text="The day that has no price.")
    due_on = models.DateField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["dealer", "type", "source", "day"], nulls_distinct=False, name="missing_price_noted_once"
            )
        ]

    def __str__(self) -> str:
        return f"{name_of_price(self.type, self.source.name if self.source else None)} on {self.day}"

    @classmethod
    def first_of_each(cls) -> Q:
        """Match one row for each missing price: the one with the earliest day."""
        price = "account_id", "type", "source_id"
        return Q(id__in=cls.objects.order_by(*price, "day", "id").distinct(*price).values("id"))


class Fault(models.TextChoices):
    BILLED_AGAIN = "BilledAgain", "was credited by finance, and a later correction charged it again"
    WAIVED_USAGE = "WaivedUsage", "was waived, and forgives the wrong amount since its rows or its price were corrected"
    AFTER_STOP = "AfterStop", "is still owed, although a backdated stop ended the service before it"
    SETUP_LOST = "SetupLost", "was never charged, because its price was entered after the dealer"


class Resolution(models.TextChoices):
    PUT_RIGHT = "PutRight", "Put right"
    ACCEPTED = "Accepted"


class InheritedDifference(models.Model):
    """Something that an earlier release billed wrongly. Only the upgrade adds these, and finance resolves them."""

    id = models.UUIDField(primary_key=True, default=new_id, editable=False)
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", verbose_name="reseller")
    dealer = models.ForeignKey(Dealer, models.PROTECT, related_name="+", db_index=False)
    charge = models.ForeignKey(Charge, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    fault = models.CharField(max_length=20, choices=Fault)
    resolution = models.CharField(max_length=20, choices=Resolution, blank=True, db_default="")
    reason = models.TextField(blank=True, db_default="")
    resolved_at = models.DateTimeField(null=True, blank=True)
    resolved_by = models.TextField(blank=True, db_default="")

    # Another correction may already have fixed a difference that nobody marked as resolved.
    OPEN = Q(resolution="", dealer__cancelled_at=None) & (
        Q(fault=Fault.BILLED_AGAIN)
        | Q(fault=Fault.WAIVED_USAGE, charge__cancelled_at=None)
        | Q(fault=Fault.AFTER_STOP, charge__cancelled_at=None, charge__waived_at=None)
        | Q(fault=Fault.SETUP_LOST, dealer__is_setup_exempt=True)
    )

    class Meta:
        triggers = frozen(but=["resolution", "reason", "resolved_at", "resolved_by"])

    def __str__(self) -> str:
        charge = self.charge
        what = (
            f"{charge} ({charge.period}, {self.account.currency.format(charge.amount)})" if charge else "The setup fee"
        )
        return f"{what} of {self.dealer} {Fault(self.fault).label}"
