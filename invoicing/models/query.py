from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from accounts.models import Account
from core.db.fields import BaseModel
from core.db.triggers import frozen, refuse_update
from invoicing.models.invoice import Invoice


class InvoiceQuery(BaseModel):
    """A customer's question about an invoice, and finance's one answer. It changes nothing that is owed."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="invoice_queries")
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="queries")
    message = models.TextField()
    line_ids = ArrayField(models.UUIDField(), verbose_name="lines", blank=True, default=list)
    answer = models.TextField(blank=True)
    answered_at = models.DateTimeField(null=True, blank=True)
    answered_by = models.TextField(blank=True)

    MAX_LENGTH = 2000  # Of a message.
    OPEN = Q(answered_at=None)

    class Meta:
        verbose_name_plural = "invoice queries"
        constraints = [
            models.CheckConstraint(
                condition=Q(answered_at=None, answer="") | (Q(answered_at__isnull=False) & ~Q(answer="")),
                name="query_answer_is_dated",
            )
        ]
        triggers = [
            *frozen(but=["answer", "answered_at", "answered_by"]),
            refuse_update("answered_once", when="OLD.answered_at IS NOT NULL"),
        ]

    def __str__(self) -> str:
        return f"Query about {self.invoice}"
