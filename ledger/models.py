from typing import Any, TypeVar

import pgtrigger
from django.db import models
from django.db.models import Q
from django.db.models.functions import Coalesce

from accounts.models import Account
from core.db.fields import AmountField, BaseModel, MonthField, searchable
from core.db.triggers import check_at_commit, fixed, frozen
from core.money import Currency

_Set = TypeVar("_Set", contravariant=True)
_Get = TypeVar("_Get", covariant=True)


class EntryKind(models.TextChoices):
    INVOICE = "Invoice"
    CREDIT_NOTE = "CreditNote", "Credit note"
    WRITE_OFF = "WriteOff", "Write-off"
    RECOVERY = "Recovery", "Write-off undone"
    VOID = "Void"
    PAYMENT = "Payment"
    ALLOCATION = "Allocation"
    REVERSAL = "Reversal"
    REFUND = "Refund"
    REFUND_REVERSAL = "RefundReversal", "Refund reversed"
    BANK_CHARGE = "BankCharge", "Bank charge"
    OPENING_CREDIT = "OpeningCredit", "Opening credit"
    CARD_FEE = "CardFee", "Card fee"
    PAYOUT = "Payout"
    CONVERSION_FROM = "ConversionFrom", "Conversion, as paid"
    CONVERSION_TO = "ConversionTo", "Conversion, as settled"


def _is_whole(on_entry: str) -> pgtrigger.Trigger:
    """Check at commit that an entry balances. Its line count stops anyone adding a balanced pair of lines later."""
    return check_at_commit(
        "balances",
        on=pgtrigger.Insert,
        broken_if=f"""(
            SELECT count(*) <> (SELECT line_count FROM ledger_entry WHERE id = {on_entry}) OR sum(amount) <> 0
            FROM ledger_entryline WHERE entry_id = {on_entry}
        )""",
        message="A journal entry must balance, and takes no lines once it is posted",
    )


def currency_of(entry: str = "") -> Coalesce:
    """Return an expression for the currency code of an entry, or of the one that this relation leads to."""
    path = f"{entry}__" if entry else ""
    return Coalesce(f"{path}account__currency_code", f"{path}own_currency_code")


class Entry(BaseModel):
    """The journal entry of one document. One that concerns no customer, such as a payout, has no account."""

    account = models.ForeignKey(Account, models.PROTECT, null=True, blank=True, related_name="entries", db_index=False)
    own_currency_code = models.CharField(
        max_length=3, blank=True, default="", db_default="", help_text="Only an entry with no account has one."
    )
    kind = models.CharField(max_length=20, choices=EntryKind)
    document_id = models.UUIDField()
    reference = models.CharField(max_length=100, blank=True, help_text="The document's number, or the bank's.")
    invoice_id = models.UUIDField(null=True, blank=True, help_text="The invoice whose receivable or revenue it moves.")
    posted_on = models.DateField()
    line_count = models.PositiveIntegerField()

    class Meta:
        verbose_name, verbose_name_plural = "journal entry", "journal entries"
        constraints = [
            models.UniqueConstraint(fields=["document_id", "kind"], name="document_posted_once"),
            models.CheckConstraint(
                condition=Q(account__isnull=False, own_currency_code="") | (Q(account=None) & ~Q(own_currency_code="")),
                name="entry_has_one_currency",
            ),
        ]
        indexes = [
            models.Index(fields=["posted_on", "id"], name="entry_in_order"),
            models.Index(fields=["account", "posted_on"], name="entry_by_account"),
            models.Index(fields=["invoice_id"], name="entry_by_invoice"),
            searchable("reference", name="entry_search"),
        ]
        triggers = [
            *frozen(),
            _is_whole("NEW.id"),
            pgtrigger.Trigger(
                name="month_is_open",
                when=pgtrigger.Before,
                operation=pgtrigger.Insert,
                func="""
                    IF NEW.posted_on < (SELECT max(month) + interval '1 month' FROM ledger_closedmonth)
                    THEN RAISE check_violation USING MESSAGE = 'Nothing can be posted into a closed month';
                    END IF;
                    RETURN NEW;
                """,
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.reference}".strip()

    @property
    def currency(self) -> Currency:
        return self.account.currency if self.account else Currency(self.own_currency_code)


class EntryLine(models.Model):
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="lines")
    ledger_account = models.CharField(max_length=50, help_text="A key of the chart.")
    period = MonthField("month of service", null=True, blank=True, help_text="Revenue has one.")
    tax_name = models.CharField(max_length=50, blank=True, default="", db_default="", help_text="Tax payable has one.")
    amount = AmountField(help_text="A debit is positive, and a credit negative.")

    class Meta:
        constraints = [models.CheckConstraint(condition=~Q(amount=0), name="entry_line_moves_money")]
        indexes = [models.Index(fields=["tax_name"], condition=~Q(tax_name=""), name="entry_line_by_tax")]
        triggers = [*frozen(), _is_whole("NEW.entry_id")]


class ClosedMonth(BaseModel):
    """This month, and every earlier one, takes no more postings."""

    month = MonthField(unique=True)
    checklist = models.JSONField(null=True, blank=True, help_text="What it said, if the month was closed from it.")
    reason = models.TextField(blank=True, db_default="", help_text="Why it was closed with items open.")

    class Meta:
        triggers = frozen()

    def __str__(self) -> str:
        return str(self.month)


class JournalExport(BaseModel):
    """A record that the journal of these days was downloaded in full: line by line, or as a month's one entry."""

    start = models.DateField()
    end = models.DateField()
    format = models.CharField(max_length=10)
    entry_counts = models.JSONField(help_text="By month. Entries are never deleted, so an equal count means no news.")
    month_entry = models.JSONField(null=True, blank=True, help_text="The amounts that it had, if that was exported.")
    by_closer = models.BooleanField(
        "by someone who may close", db_default=False, help_text="Then it ticks the checklist."
    )

    class Meta:
        triggers = frozen()


class LedgerCode(models.Model):
    """What finance's accounting system calls a ledger account. What is blank is not set."""

    key = models.CharField(max_length=100, primary_key=True)
    code = models.CharField(max_length=50, blank=True)
    quickbooks_name = models.CharField(max_length=100, blank=True, db_default="")
    quickbooks_customer = models.CharField(max_length=100, blank=True, db_default="", help_text="Receivables has one.")
    xero_tax_rate = models.CharField(max_length=50, blank=True, db_default="", help_text="Tax payable has one.")


class RateField(models.DecimalField[_Set, _Get]):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"max_digits": 24, "decimal_places": 14, **kwargs})


class RateSource(models.TextChoices):
    ENTERED = "Entered"
    TABLE = "Table"
    ECB = "ECB", "ECB"  # These come by the hundred thousand, so the audit trail has their import and not each one.


class ExchangeRate(BaseModel):
    """How many units of the home currency one unit of another was worth on a day."""

    home_code = models.CharField("home currency", max_length=3)
    currency_code = models.CharField("currency", max_length=3)
    day = models.DateField("date")
    rate = RateField()
    source = models.CharField(
        max_length=10, choices=RateSource, default=RateSource.ENTERED.value, db_default=RateSource.ENTERED.value
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["home_code", "currency_code", "day"], name="one_rate_a_day"),
            models.CheckConstraint(condition=Q(rate__gt=0), name="rate_is_positive"),
        ]
        triggers = [
            fixed("home_code", "currency_code", "day"),
            check_at_commit(
                "stays_once_used",
                on=pgtrigger.UpdateOf("rate"),
                broken_if="OLD.rate <> NEW.rate AND EXISTS (SELECT FROM ledger_usedrate WHERE rate_id = NEW.id)",
                message="A rate that a closed month used cannot change",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.currency_code} on {self.day}"


class UsedRate(models.Model):
    """The rate that a closed month's figures took for a day. A nearer rate that is added later does not replace it."""

    home_code = models.CharField(max_length=3)
    currency_code = models.CharField(max_length=3)
    day = models.DateField()
    rate = models.ForeignKey(ExchangeRate, models.PROTECT, related_name="uses")

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["home_code", "currency_code", "day"], name="one_used_rate_a_day")
        ]
        triggers = frozen()
