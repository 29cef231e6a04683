"""What a company brings with it from an earlier system."""

from django.db import models

from core.columns import Stamped
from core.guards import frozen
from invoicing.models.credit import Credit


class OpeningCredit(Stamped):
    credit = models.OneToOneField(Credit, models.PROTECT, related_name="opening")
    number = models.CharField(max_length=100, unique=True, help_text="That of the earlier system's document.")

    class Meta:
        triggers = frozen()


class NumberSkip(Stamped):
    """Numbers of one of our series that an earlier system had used. They are no gap."""

    series = models.CharField(max_length=100)
    first = models.PositiveBigIntegerField()
    last = models.PositiveBigIntegerField()

    class Meta:
        triggers = frozen()
