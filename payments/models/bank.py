"""What the bank reported, and what was made of it."""

from django.db import models
from django.db.models import Q

from core.columns import AmountField, Stamped
from core.guards import frozen
from core.money import Currency
from payments.models.money import Payment, Reversal


class EntryState(models.TextChoices):
    OPEN = "Open"
    RECORDED = "Recorded"
    LINKED = "Linked"
    REVERSED = "Reversed", "Payment reversed"
    DISMISSED = "Dismissed"
    IGNORED = "Ignored"


class BankEntry(Stamped):
    """One line of a bank statement, stored once however many statements repeat it."""

    statement_id = models.UUIDField(help_text="Shared by the entries that came in together.")
    file_name = models.TextField()
    fingerprint = models.CharField(max_length=64)
    occurrence = models.PositiveIntegerField(help_text="Tells identical transfers apart.")

    booked_on = models.DateField("booking date")
    amount = AmountField(help_text="Money in is positive.")
    currency_code = models.CharField("currency", max_length=3)
    counterparty = models.TextField(blank=True)
    counterparty_account = models.CharField(max_length=100, blank=True, db_index=True)
    text = models.TextField(blank=True)
    bank_reference = models.TextField(blank=True)
    own_account = models.TextField(blank=True)
    is_return = models.BooleanField(default=False)

    state = models.CharField(max_length=10, choices=EntryState)
    turn = models.PositiveIntegerField(default=0, help_text="How many decisions it has had.")
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, blank=True, related_name="bank_entries")
    problem = models.TextField(blank=True, help_text="Why its payment was refused.")

    class Meta:
        verbose_name_plural = "bank entries"
        constraints = [
            models.UniqueConstraint(fields=["fingerprint", "occurrence"], name="bank_entry_stored_once"),
            models.UniqueConstraint(fields=["payment"], condition=Q(state="Recorded"), name="payment_from_one_entry"),
            models.CheckConstraint(
                condition=Q(state__in=["Recorded", "Linked", "Reversed"], payment__isnull=False)
                | Q(state__in=["Open", "Dismissed", "Ignored"], payment=None),
                name="bank_entry_names_its_payment",
            ),
        ]
        indexes = [
            models.Index(fields=["booked_on"], name="bank_entry_by_day"),
            models.Index(fields=["booked_on"], condition=Q(state="Open"), name="bank_entry_open"),
        ]
        triggers = frozen(but=["state", "turn", "payment", "problem"])

    def __str__(self) -> str:
        return f"{self.currency.format(self.amount)} on {self.booked_on}"

    @property
    def currency(self) -> Currency:
        return Currency(self.currency_code)


class BankDecision(Stamped):
    """A step in an entry's history. One that leads back to `Open` is an undo."""

    entry = models.ForeignKey(BankEntry, models.PROTECT, related_name="decisions", db_index=False)
    turn = models.PositiveIntegerField()
    state = models.CharField(max_length=10, choices=EntryState)
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, blank=True, related_name="+")
    reversal = models.ForeignKey(Reversal, models.PROTECT, null=True, blank=True, related_name="+")
    reason = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["entry", "turn"], name="bank_entry_decided_once")]
        triggers = frozen()
