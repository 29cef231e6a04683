from django.db import models
from django.db.models.functions import Lower

from core.columns import ExactJSONField
from core.guards import frozen
from core.ids import new_id


class Event(models.Model):
    """The outbox: something that happened, written in the transaction in which it happened."""

    id = models.UUIDField("message id", primary_key=True, default=new_id, editable=False)
    type = models.CharField(max_length=100)
    account_id = models.UUIDField(null=True, blank=True)
    payload = ExactJSONField()
    idempotency_key = models.TextField(unique=True)
    occurred_at = models.DateTimeField()

    class Meta:
        indexes = [
            models.Index(fields=["occurred_at"], name="event_by_time"),
            models.Index(Lower("type"), "occurred_at", name="event_by_type"),
        ]
        triggers = frozen()

    def __str__(self) -> str:
        return f"{self.type} {self.id}"
