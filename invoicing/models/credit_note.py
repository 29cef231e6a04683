from collections.abc import Iterable
from decimal import Decimal
from uuid import UUID

import pgtrigger
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext

from accounts.models import Account
from core.db.fields import AmountField, BaseModel, ExactJSONField, MonthField, searchable
from core.db.triggers import check_at_commit, frozen
from core.language import write_month
from core.money import ZERO, Currency
from invoicing.models.correction import Correction
from invoicing.models.credit import Credit
from invoicing.models.invoice import Invoice, credited_differs, taxes_add_up
from invoicing.models.line import InvoiceLine
from invoicing.values import HomeTax, TaxRow
from invoicing.wording import describe
from ledger.charge_types import CHARGE_TYPES


def _equals_its_lines(note_id: str) -> pgtrigger.Trigger:
    return check_at_commit(
        "equals_its_lines",
        on=pgtrigger.Insert,
        broken_if=f"""(SELECT subtotal FROM invoicing_creditnote WHERE id = {note_id})
            <> (SELECT coalesce(sum(amount), 0) FROM invoicing_creditnoteline WHERE note_id = {note_id})""",
        message="A credit note must equal the sum of its lines",
    )


class TakesBackTax(BaseModel):
    tax = AmountField()
    # The amount of each of the invoice's taxes, in its order. Null on older rows, whose invoices have one at most.
    tax_parts = ExactJSONField(null=True, blank=True)

    class Meta:
        abstract = True

    @property
    def tax_amounts(self) -> tuple[Decimal, ...]:
        if self.tax_parts is None:
            return (self.tax,) if self.tax else ()
        return tuple(Decimal(part["amount"]) for part in self.tax_parts)


class CreditNote(TakesBackTax):
    """Credits all or part of one invoice. It shows the same company and customer details as that invoice."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="credit_notes")
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="credit_notes")
    correction = models.ForeignKey(Correction, models.PROTECT, null=True, blank=True, related_name="credit_notes")
    credit = models.OneToOneField(Credit, models.PROTECT, null=True, blank=True, related_name="credit_note")
    number = models.CharField(max_length=100, unique=True)
    series = models.CharField(max_length=100)
    sequence = models.PositiveBigIntegerField()
    issued_on = models.DateField("date")
    reason = models.TextField()
    # Null on older notes, which print their reason instead and must not change.
    customer_note = models.TextField(null=True, blank=True)  # noqa: DJ001
    is_write_off = models.BooleanField("write-off")
    subtotal = AmountField()
    total = AmountField()
    excess = AmountField(help_text="What went beyond the invoice's remainder, and became credit.")

    items: Iterable["CreditNoteLine"]  # Its lines, set by `stream_note_items`.

    NEWEST_FIRST = Invoice.NEWEST_FIRST

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(subtotal__gte=0, tax__gte=0, total__gt=0, total=F("subtotal") + F("tax")),
                name="credit_note_adds_up",
            ),
            taxes_add_up("credit_note_taxes_add_up"),
        ]
        indexes = [
            models.Index(fields=["issued_on"], name="credit_note_by_day"),
            searchable("number", name="credit_note_search"),
        ]
        triggers = [
            *frozen(),
            _equals_its_lines("NEW.id"),
            check_at_commit(
                "shows_on_invoice",
                on=pgtrigger.Insert,
                broken_if=credited_differs("NEW.invoice_id"),
                message="What is credited on an invoice must equal its credit notes",
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def currency(self) -> Currency:
        return self.invoice.currency

    @property
    def tax_rows(self) -> list[TaxRow]:
        amounts = iter(self.tax_amounts)
        return [TaxRow(row.name, row.rate, self.subtotal, next(amounts, ZERO)) for row in self.invoice.tax_rows]

    @property
    def home_tax(self) -> HomeTax | None:
        return self.invoice.at_home(self.tax)

    @property
    def line_ids(self) -> set[UUID | None]:
        return {line.line_id for line in self.lines.all()}


class CreditNoteLine(models.Model):
    """A credited invoice line or, with no `line`, an amount credited for one charge type and month."""

    note = models.ForeignKey(CreditNote, models.PROTECT, related_name="lines")
    line = models.OneToOneField(InvoiceLine, models.PROTECT, null=True, blank=True, related_name="credited_by")
    type = models.CharField(max_length=30)
    period = MonthField()
    amount = AmountField()

    class Meta:
        ordering = ["id"]
        triggers = [*frozen(), _equals_its_lines("NEW.note_id")]

    @property
    def currency(self) -> Currency:
        return self.note.currency

    @property
    def description(self) -> str:
        if self.line:
            return self.line.charge.description
        return f"Credit on {CHARGE_TYPES[self.type].label}, {self.period.name} {self.period.first_day.year}"

    def describe(self) -> str:
        """Return the line as documents print it, in the active language."""
        if self.line:
            return describe(self.line.charge.facts, self.currency, source_name=self.line.source_name)
        charges, month = gettext(CHARGE_TYPES[self.type].label), write_month(self.period)
        return gettext("Credit on %(charges)s, %(month)s") % {"charges": charges, "month": month}


class Recovery(TakesBackTax):
    """All or part of a write-off, undone because the customer paid after all or its charges were cancelled."""

    write_off = models.ForeignKey(CreditNote, models.PROTECT, related_name="recoveries")
    amount = AmountField(help_text="Including tax.")
    recovered_on = models.DateField()

    class Meta:
        verbose_name_plural = "recoveries"
        constraints = [taxes_add_up("recovery_taxes_add_up")]
        triggers = frozen()
