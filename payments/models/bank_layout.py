"""How finance mapped the columns of a bank's table."""

from django.db import models

from core.columns import Stamped


class BankLayout(Stamped):
    """Which column holds what, in a bank's table whose headers are not recognised."""

    layout = models.TextField(unique=True)
    mapping = models.JSONField()
