from datetime import date
from enum import StrEnum

from django.db import models
from django.db.models import Exists, OuterRef, Q

from accounts.models import Account, Dealer, Source, Subscription
from pricing.kinds import name_of_price

KIND = "reseller"


class Grouping(models.TextChoices):
    CONSOLIDATED = "Consolidated"
    SEPARATE = "Separate"


class Status(StrEnum):
    ACTIVE = "Active"
    DISABLED = "Disable"

    @staticmethod
    def on(day: date, *, ends_on: date | None) -> "Status":
        return Status.DISABLED if ends_on and ends_on < day else Status.ACTIVE


def dealers_having(status: str, today: date) -> Q:
    in_service = Subscription.objects.filter(dealer=OuterRef("pk"), source=None).exclude(ends_on__lt=today)
    return Q(Exists(in_service)) if status == Status.ACTIVE else ~Q(Exists(in_service))


class Reseller(Account):
    invoice_grouping = models.CharField(
        max_length=20,
        choices=Grouping,
        default=Grouping.CONSOLIDATED,
        help_text="One invoice a run, or separate ones for setups and first months, usage, and later months.",
    )
    ends_on = models.DateField(null=True, blank=True, editable=False)
    status_changed_on = models.DateField(null=True, blank=True, editable=False)


class MissingPrice(models.Model):
    """A charge that waits for its price. It is a to-do for finance, and goes when a run has billed the charge."""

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
