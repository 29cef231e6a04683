from django.db import models

from accounts.parties import EInvoiceFormat
from core.db.triggers import frozen
from invoicing.models.credit_note import CreditNote
from invoicing.models.invoice import Invoice


class StoredEInvoice(models.Model):
    """The one file of an invoice or a credit note in a format, recorded once it is safely in storage."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="+", db_index=False)
    credit_note = models.ForeignKey(CreditNote, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    format = models.CharField(max_length=20, choices=EInvoiceFormat)
    path = models.TextField()  # It ends in the file's SHA-256.
    size = models.PositiveBigIntegerField()

    class Meta:
        verbose_name = "stored e-invoice"
        constraints = [
            models.UniqueConstraint(
                fields=["invoice", "credit_note", "format"], nulls_distinct=False, name="e_invoice_stored_once"
            )
        ]
        triggers = frozen(but=["path", "size"])  # Only a file that is lost for good is replaced.

    def __str__(self) -> str:
        return self.path

    @staticmethod
    def key(document: Invoice | CreditNote, format: str) -> dict[str, object]:
        if isinstance(document, Invoice):
            return {"invoice_id": document.id, "credit_note_id": None, "format": format}
        return {"invoice_id": document.invoice_id, "credit_note_id": document.id, "format": format}

    @classmethod
    def of(cls, document: Invoice | CreditNote, format: str) -> "StoredEInvoice | None":
        return cls.objects.filter(**cls.key(document, format)).first()
