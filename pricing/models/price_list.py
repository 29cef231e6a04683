from django.db import models
from django.db.models import Q

from accounts.models import Account
from core.db.fields import BaseModel, MonthField
from core.db.triggers import frozen
from core.money import Currency


class PriceList(BaseModel):
    """Prices that many resellers share."""

    name = models.CharField(max_length=200)
    currency_code = models.CharField("currency", max_length=3)

    class Meta:
        triggers = frozen(but=["name"])

    def __str__(self) -> str:
        return self.name

    @property
    def currency(self) -> Currency:
        return Currency(self.currency_code)


class ListMembership(BaseModel):
    """The list that a reseller is on from a month until its next membership. With no list, it is on none."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="list_memberships", verbose_name="reseller")
    price_list = models.ForeignKey(PriceList, models.PROTECT, null=True, blank=True, related_name="memberships")
    from_month = MonthField()
    cancelled_at = models.DateTimeField(null=True, blank=True, help_text="A later change took its place.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["account", "from_month"], condition=Q(cancelled_at=None), name="one_list_a_month"
            )
        ]
        triggers = frozen(but=["cancelled_at"])

    def __str__(self) -> str:
        return f"{self.price_list or 'No price list'} from {self.from_month}"
