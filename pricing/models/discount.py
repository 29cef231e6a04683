from django.db import models
from django.db.models import Q

from accounts.models import Account, Dealer, InAccountCurrency, Source
from core.db.fields import BaseModel, MonthField
from core.db.triggers import frozen


class Discount(InAccountCurrency, BaseModel):
    """A percentage off a reseller's charges, by their billing period. Only its end can change."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="discounts", verbose_name="reseller")
    name = models.CharField(max_length=200, help_text="Printed on each line that it lowers.")
    percent = models.DecimalField(max_digits=5, decimal_places=2)
    from_month = MonthField()
    through_month = MonthField(null=True, blank=True, help_text="If this is before its start, it never applied.")
    charge_types = models.JSONField()
    dealer = models.ForeignKey(Dealer, models.PROTECT, null=True, blank=True, related_name="discounts")
    source = models.ForeignKey(Source, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    first_months = models.PositiveSmallIntegerField(
        null=True, blank=True, help_text="Limits it to each dealer's first months, from that of its first paid day."
    )

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(percent__gt=0, percent__lte=100), name="discount_is_a_share"),
            models.CheckConstraint(condition=Q(first_months__gt=0), name="discount_lasts_a_month"),
        ]
        triggers = frozen(but=["through_month"])

    def __str__(self) -> str:
        return self.name
