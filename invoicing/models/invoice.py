from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Func, Q, Value

from accounts.models import Account
from accounts.parties import MOST_TAXES, Tax, TaxTreatment
from accounts.taxes import combined
from core.db.fields import AmountField, BaseModel, ExactJSONField, searchable, sum_of_parts
from core.db.triggers import check_at_commit, frozen, refuse_update
from core.errors import Refused
from core.money import ZERO, Currency, trimmed
from invoicing.invoices.status import InvoiceStatus, SettledBy
from invoicing.models.letterhead import Letterhead
from invoicing.models.run import Run
from invoicing.models.tally import tallying
from invoicing.values import DraftLine, HomeTax, TaxRow
from ledger.models import RateField
from ledger.rates import at_rate

_BALANCE = ("paid", "credited", "written_off", "credited_beyond", "remaining", "paid_on", "reopened_on")


def credited_differs(invoice_id: str) -> str:
    """SQL that is true if an invoice disagrees with its credit notes."""
    return f"""(SELECT (credited, written_off, credited_beyond) FROM invoicing_invoice WHERE id = {invoice_id}) <> (
        SELECT (
            coalesce(sum(standing), 0), coalesce(sum(standing) FILTER (WHERE is_write_off), 0), coalesce(sum(excess), 0)
        ) FROM invoicing_creditnote note, LATERAL (
            SELECT note.total - coalesce(sum(amount), 0) AS standing
            FROM invoicing_recovery WHERE write_off_id = note.id
        ) recovered WHERE invoice_id = {invoice_id}
    )"""


def taxes_add_up(name: str) -> models.CheckConstraint:
    adds_up = Q(tax=sum_of_parts("tax_parts", "amount", most=MOST_TAXES))
    return models.CheckConstraint(condition=Q(tax_parts__isnull=True) | adds_up, name=name)


def tax_fields(rows: Sequence[TaxRow]) -> dict[str, object]:
    """Return the values of an invoice's columns for these taxes."""
    rate, name = combined([Tax(row.name, row.rate) for row in rows])
    parts = [{"name": row.name, "rate": row.rate, "amount": row.tax_amount} for row in rows]
    return {"tax_parts": parts, "tax_rate": rate, "tax_name": name, "tax": sum((row.tax_amount for row in rows), ZERO)}


class Invoice(BaseModel):
    """An issued invoice, with a copy of all that it shows. Only its balance and its state can change."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="invoices", db_index=False)
    run = models.ForeignKey(Run, models.PROTECT, null=True, blank=True, related_name="invoices")
    letterhead = models.ForeignKey(Letterhead, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    replaces = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="reissue")
    is_clawback = models.BooleanField(
        default=False, db_default=False, help_text="It asks for a refund back, because its payment was reversed."
    )

    # The number is blank only inside the transaction that issues the invoice.
    number = models.CharField(max_length=100)
    series = models.CharField(max_length=100)
    sequence = models.PositiveBigIntegerField(default=0)

    issued_on = models.DateField("invoice date")
    due_on = models.DateField("due date")
    cycle_start = models.DateField()
    cycle_end = models.DateField()
    periods = ArrayField(models.CharField(max_length=7), help_text="The billing periods of its lines.")

    customer_name = models.CharField(max_length=200)
    customer_external_id = models.CharField(max_length=100, blank=True, default="", db_default="")
    customer_address = models.TextField(blank=True)
    customer_email = models.CharField(max_length=1000, blank=True)
    customer_tax_id = models.CharField(max_length=100, blank=True)
    customer_postal_address = models.JSONField(null=True, blank=True)  # The fields of a `PostalAddress`.
    customer_electronic_address = models.JSONField(null=True, blank=True)  # Those of an `ElectronicAddress`.
    buyer_reference = models.CharField(max_length=200, blank=True, default="", db_default="")
    e_invoice_format = models.CharField("e-invoice format", max_length=20, blank=True, default="", db_default="")
    # Blank on older invoices, which are in English, and print as they did.
    language = models.CharField(max_length=10, blank=True, default="", db_default="")

    currency_code = models.CharField("currency", max_length=3)
    subtotal = AmountField()
    tax_rate = models.DecimalField(max_digits=7, decimal_places=4, null=True, blank=True)
    tax_name = models.CharField(max_length=160, blank=True)
    # The name, rate and amount of each tax, which `tax_name`, `tax_rate` and `tax` sum up. Null on older invoices.
    tax_parts = ExactJSONField(null=True, blank=True)
    tax_treatment = models.CharField(
        max_length=20, choices=TaxTreatment, default=TaxTreatment.STANDARD.value, db_default=TaxTreatment.STANDARD.value
    )
    tax_note = models.TextField(blank=True)
    tax = AmountField(default=ZERO)
    # Set on a taxed invoice in another currency, if a rate was known.
    home_code = models.CharField("home currency", max_length=3, blank=True, default="", db_default="")
    exchange_rate = RateField(null=True, blank=True)
    total = AmountField()
    # Null on older invoices, which print no amount due and must not change.
    credit_at_issue = AmountField(null=True, blank=True, help_text="The credit that paid it as it was issued.")
    printed_payment_url = models.TextField(blank=True, default="", db_default="")  # Its payment link, as issued.

    paid = AmountField()
    credited = AmountField(default=ZERO, help_text="Its credit notes, and the write-offs that stand.")
    written_off = AmountField(default=ZERO, help_text="The part of `credited` that a payment would undo.")
    credited_beyond = AmountField(default=ZERO, help_text="The part of `credited` that became the account's credit.")
    remaining = AmountField()
    paid_on = models.DateField(null=True, blank=True)
    reopened_on = models.DateField(null=True, blank=True, help_text="When what remains last went up.")
    voided_on = models.DateField(null=True, blank=True)
    is_disputed = models.BooleanField("disputed", default=False)

    items: list[DraftLine]  # Its lines as plain values, set from a draft or by `load_items`.

    BALANCE = _BALANCE
    OLDEST_FIRST = ("issued_on", "series", "sequence", "number")
    NEWEST_FIRST = ("-issued_on", "-series", "-sequence")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["number"], condition=~Q(number=""), name="invoice_number_used_once"),
            models.CheckConstraint(condition=Q(total=F("subtotal") + F("tax")), name="invoice_total_adds_up"),
            taxes_add_up("invoice_taxes_add_up"),
            models.CheckConstraint(
                condition=Q(voided_on__isnull=False, paid=0, credited=0, remaining=0)
                | Q(
                    voided_on=None,
                    paid__gte=0,
                    credited__lte=F("total"),
                    remaining__gte=0,
                    remaining=F("total") - F("paid") - F("credited") + F("credited_beyond"),
                ),
                name="invoice_remaining_adds_up",
            ),
        ]
        indexes = [
            models.Index(fields=["issued_on", "series", "sequence"], name="invoice_in_order"),
            models.Index(
                fields=["account", "issued_on", "series", "sequence"],
                include=["remaining", "paid", "voided_on", "due_on"],  # To count by status from the index alone.
                name="invoice_by_account",
            ),
            models.Index(fields=["account", "due_on"], condition=Q(remaining__gt=0), name="invoice_open"),
            # Whichever status is rare, a page of it is found without reading the others.
            *(
                models.Index(fields=["issued_on", "series", "sequence"], condition=having, name=f"{name}_in_order")
                for name, having in [
                    ("invoice_open", Q(remaining__gt=0)),
                    ("invoice_part_paid", Q(remaining__gt=0, paid__gt=0)),
                    ("invoice_paid", Q(remaining=0, voided_on=None)),
                    ("invoice_credited", Q(remaining=0, credited__gt=0)),
                    ("invoice_void", Q(voided_on__isnull=False)),
                ]
            ),
            searchable("number", name="invoice_search"),
            searchable("customer_name", name="invoice_search_by_name"),
            # A bank entry is matched to invoices by its amount, and by the digits of a number in its text.
            models.Index(fields=["remaining"], condition=Q(remaining__gt=0), name="invoice_by_remaining"),
            models.Index(
                Func("number", Value("[^1-9]"), Value(""), Value("g"), function="regexp_replace"),
                name="invoice_by_digits",
            ),
        ]
        triggers = [
            *frozen(but=["number", "sequence", "voided_on", "is_disputed", *_BALANCE]),
            *tallying(),
            refuse_update("stays_void", when="OLD.voided_on IS NOT NULL"),
            check_at_commit(
                "void_is_recorded",
                on=pgtrigger.UpdateOf("voided_on"),
                broken_if="""NEW.voided_on
                    IS DISTINCT FROM (SELECT voided_on FROM invoicing_void WHERE invoice_id = NEW.id)""",
                message="An invoice is voided only by a record that says who did it and why",
            ),
            check_at_commit(
                "credited_equals_notes",
                on=pgtrigger.UpdateOf("credited", "written_off", "credited_beyond"),
                broken_if=credited_differs("NEW.id"),
                message="What is credited on an invoice must equal its credit notes",
            ),
            refuse_update(
                "numbered_once", when="OLD.number <> '' AND (OLD.number, OLD.sequence) <> (NEW.number, NEW.sequence)"
            ),
            refuse_update(
                "paid_date_follows_money",
                when="OLD.paid_on IS DISTINCT FROM NEW.paid_on AND OLD.remaining = NEW.remaining",
            ),
            pgtrigger.Trigger(
                name="equals_its_lines",
                when=pgtrigger.After,
                operation=pgtrigger.Insert,
                timing=pgtrigger.Deferred,
                declare=[("lines", "numeric")],
                # A join, or a plan kept from early in the first run, could read every charge for each invoice.
                func="""
                    EXECUTE 'SELECT coalesce(sum((SELECT amount FROM invoicing_charge WHERE id = charge_id)), 0)
                        FROM invoicing_invoiceline WHERE invoice_id = $1' INTO lines USING NEW.id;
                    IF NEW.subtotal <> lines
                    THEN RAISE check_violation USING MESSAGE = 'An invoice must equal the sum of its lines';
                    END IF;
                    RETURN NULL;
                """,
            ),
            check_at_commit(
                "paid_equals_allocations",
                on=pgtrigger.UpdateOf("paid"),
                broken_if="""(SELECT paid FROM invoicing_invoice WHERE id = NEW.id)
                    <> (SELECT coalesce(sum(amount), 0) FROM invoicing_allocation WHERE invoice_id = NEW.id)""",
                message="What is paid on an invoice must equal its allocations",
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def currency(self) -> Currency:
        return Currency(self.currency_code)

    @property
    def tax_rows(self) -> list[TaxRow]:
        if self.tax_parts is None:
            return [] if self.tax_rate is None else [TaxRow(self.tax_name, self.tax_rate, self.subtotal, self.tax)]
        return [
            TaxRow(part["name"], Decimal(part["rate"]), self.subtotal, Decimal(part["amount"]))
            for part in self.tax_parts
        ]

    @property
    def home_tax(self) -> HomeTax | None:
        return self.at_home(self.tax)

    def at_home(self, tax: Decimal) -> HomeTax | None:
        """Translate the invoice's tax, or a credit note's, at the invoice's rate."""
        if not (self.exchange_rate and tax):
            return None
        home = Currency(self.home_code)
        return HomeTax(home, trimmed(self.exchange_rate), at_rate(tax, self.exchange_rate, home))

    @property
    def status(self) -> InvoiceStatus:
        if self.voided_on:
            return InvoiceStatus.CANCELLED
        if not self.remaining:
            return InvoiceStatus.PAID
        return InvoiceStatus.PARTIALLY_PAID if self.paid else InvoiceStatus.UNPAID

    @property
    def settled_by(self) -> SettledBy | None:
        """Why nothing remains. Any write-off takes precedence, and credit notes count only if they cover the total."""
        if self.status != InvoiceStatus.PAID:
            return None
        if self.written_off:
            return SettledBy.WRITE_OFF
        return SettledBy.CREDIT_NOTE if self.is_credited_in_full else SettledBy.PAYMENT

    @property
    def is_credited_in_full(self) -> bool:
        return 0 < self.total == self.credited - self.written_off

    @property
    def due_at_issue(self) -> Decimal:
        return self.total - (self.credit_at_issue or ZERO)

    @property
    def void_note(self) -> str:
        """The note for the customer, if the invoice was voided."""
        return (self.voided_on and self.void.customer_note) or ""

    @property
    def is_brought_in(self) -> bool:
        """Whether it was imported from an earlier system, and so belongs to none of our series."""
        return not self.series

    def check_is_a_sale(self) -> None:
        """Refuse to void, credit or waive a clawback. It earned nothing, so giving it up is a loss."""
        if self.is_clawback:
            raise Refused(
                f"{self} asks back a refund whose payment was reversed, so it has no sale to cancel. "
                "Write it off, or reverse the refund if the customer never got it.",
                code="NOT_A_SALE",
            )

    def check_can_be_voided(self) -> None:
        self.check_is_a_sale()
        if self.credited:
            raise Refused(f"{self} has a credit note, so it cannot be voided. Credit the rest of it instead.")

    @property
    def open_since(self) -> date:
        """The earliest date for a payment or credit. An earlier one would show the invoice as overpaid then."""
        return self.reopened_on or self.issued_on

    def rebalance(self, on: date) -> None:
        """Recalculate `remaining` in memory, after `paid` or `credited` changed on the day `on`."""
        remaining = self.total - self.paid - self.credited + self.credited_beyond
        if remaining > self.remaining:
            self.reopened_on = max(on, self.open_since)
        self.remaining, self.paid_on = remaining, None if remaining else self.paid_on or on

    def is_overdue(self, today: date) -> bool:
        return self.remaining > 0 and self.due_on < today

    @staticmethod
    def having_status(status: str, today: date) -> Q:
        return {
            InvoiceStatus.UNPAID: Q(remaining__gt=0, paid=0),
            InvoiceStatus.PARTIALLY_PAID: Q(remaining__gt=0, paid__gt=0),
            InvoiceStatus.PAID: Q(remaining=0, voided_on=None),
            InvoiceStatus.CANCELLED: Q(voided_on__isnull=False),
            InvoiceStatus.OVERDUE: Q(remaining__gt=0, due_on__lt=today),
        }[InvoiceStatus(status)]

    @staticmethod
    def having_settlement(settled_by: str) -> Q:
        written_off, credited = Q(credited__gt=0, written_off__gt=0), Q(credited__gt=0, credited=F("total"))
        return (
            Q(remaining=0, voided_on=None)
            & {
                SettledBy.PAYMENT: ~written_off & ~credited,
                SettledBy.CREDIT_NOTE: ~written_off & credited,
                SettledBy.WRITE_OFF: written_off,
            }[SettledBy(settled_by)]
        )


class Void(BaseModel):
    """Who voided an invoice, and why."""

    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="void")
    voided_on = models.DateField()
    reason = models.TextField()
    customer_note = models.TextField(blank=True, db_default="")

    class Meta:
        triggers = frozen()


class Dispute(BaseModel):
    """A dispute being opened, or settled."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="disputes")
    is_open = models.BooleanField()
    reason = models.TextField(blank=True)

    class Meta:
        triggers = frozen()
