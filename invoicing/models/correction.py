from django.db import models

from accounts.models import Account
from core.db.fields import BaseModel
from core.db.triggers import frozen


class Mistake(models.TextChoices):
    PRICE = "Price", "A price was mistyped"
    PRICE_DATES = "PriceDates", "A price started on another day"
    CONTRACT = "Contract", "A change of contract was entered late"
    DATES = "Dates", "A dealer's or source's dates were wrong"
    STOP = "Stop", "A stop was entered late"
    DEALER = "Dealer", "A dealer was added in error"
    SOURCE = "Source", "A source was added in error"
    USAGE = "Usage", "Wrong usage was sent"
    AD_CHARGES = "AdCharges", "Ad charges were invalid"
    PREMIUM = "Premium", "A premium was lowered"
    WAIVER = "Waiver", "A charge was forgiven"
    FORGIVEN = "Forgiven", "A charge should not have been forgiven"
    REPRICING = "Repricing", "A run charged a month anew"
    EARLIER_RELEASE = "EarlierRelease", "An earlier release billed wrongly"


class Correction(BaseModel):
    """Who corrected a mistake, and why. The charges that it cancelled and its credit notes refer to it."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="corrections")
    mistake = models.CharField(max_length=20, choices=Mistake)
    subject = models.TextField()
    reason = models.TextField()
    customer_note = models.TextField(blank=True, db_default="", help_text="Printed on its credit notes.")

    class Meta:
        triggers = frozen()

    def __str__(self) -> str:
        return f"{self.get_mistake_display()}: {self.subject}"
