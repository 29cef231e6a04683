from django.db import models
from django.db.models import Q

from accounts.models import Account
from core.db.fields import BaseModel, MonthField
from core.db.triggers import frozen
from pricing.kinds import TermLength


class BillingTerm(BaseModel):
    """How many months a reseller pays at once, from a month until its next billing term. With none, it pays monthly."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="billing_terms", verbose_name="reseller")
    length = models.CharField(max_length=20, choices=[(each.value, each.value) for each in TermLength])
    from_month = MonthField()
    cancelled_at = models.DateTimeField(null=True, blank=True, help_text="A later change took its place.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["account", "from_month"], condition=Q(cancelled_at=None), name="one_term_a_month"
            )
        ]
        triggers = frozen(but=["cancelled_at"])

    def __str__(self) -> str:
        return f"{self.length} terms from {self.from_month}"
