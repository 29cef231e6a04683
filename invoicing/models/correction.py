from django.db import models

from accounts.models import Account
from core.columns import Stamped
from core.guards import frozen


class Mistake(models.TextChoices):
    PRICE = "Price", "A price was mistyped"
    DEALER = "Dealer", "A dealer was added in error"
    SOURCE = "Source", "A source was added in error"
    USAGE = "Usage", "Wrong usage was sent"
    WAIVER = "Waiver", "A charge was forgiven"
    REPRICING = "Repricing", "Late usage reached a cheaper tier"


class Correction(Stamped):
    """Who put a mistake right, and why. The charges that it cancelled and the credit notes that it made point here."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="corrections")
    mistake = models.CharField(max_length=20, choices=Mistake)
    subject = models.TextField()
    reason = models.TextField()

    class Meta:
        triggers = frozen()

    def __str__(self) -> str:
        return f"{self.get_mistake_display()}: {self.subject}"
