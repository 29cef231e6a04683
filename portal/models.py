from django.db import models

from accounts.models import Account
from core.db.fields import BaseModel


class Session(BaseModel):
    """A customer who is logged in. It shares nothing with the admin's sessions, and only its token's hash is stored."""

    digest = models.CharField(max_length=64, unique=True)
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    address = models.CharField(max_length=254, blank=True, help_text="The one that its link was mailed to, if any.")
    is_preview = models.BooleanField(default=False, help_text="Finance views as the customer, and changes nothing.")
    expires_at = models.DateTimeField()

    class Meta:
        default_permissions = ()
