from django.contrib.postgres.fields import ArrayField
from django.db import models

from accounts.models import Account
from core.db.fields import BaseModel


class Session(BaseModel):
    """A customer who is logged in. It shares nothing with the admin's sessions, and only its token's hash is stored.

    A trigger deletes it when its address is removed from its account.
    """

    digest = models.CharField(max_length=64, unique=True)
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    address = models.CharField(max_length=254, blank=True, help_text="The one that its link was mailed to, if any.")
    is_preview = models.BooleanField(default=False, help_text="Finance views as the customer, and changes nothing.")
    expires_at = models.DateTimeField()

    class Meta:
        default_permissions = ()


class LoginLink(BaseModel):
    """A link that starts one session. Its token is its signed id, so no row holds anything that opens the portal.

    A trigger takes an account out of `account_ids` when the link's address is removed from that account.
    """

    address = models.CharField(max_length=254, blank=True, help_text="Where it is mailed, in lower case, if it is.")
    client = models.TextField(blank=True, help_text="The network that asked for it.")
    account_ids = ArrayField(models.UUIDField(), null=True, help_text="Null until a worker has looked the address up.")
    expires_at = models.DateTimeField()
    used_at = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()
