from collections.abc import Iterator
from dataclasses import replace
from uuid import UUID

from django import forms
from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpRequest

from core.admin.actions import Action, Success, on_record
from core.admin.changelist import page_links, page_number
from core.admin.columns import CREATED, badge, code, link, money, text
from core.admin.fields import Amount, CustomerNote, Day, NewId, Reason, today
from core.admin.filters import choice_filter
from core.admin.tables import Table
from core.admin.totals import Total, sum_over
from core.context import Context
from invoicing.admin.document_lists import DocumentAdmin
from invoicing.admin.exchange_rates import home_tax_in_words
from invoicing.admin.files import FILES
from invoicing.admin.lines import LINES_PER_PAGE
from invoicing.admin.mail import mail_table
from invoicing.credit_notes.limits import left_to_credit
from invoicing.models import CreditNote, Invoice, Recovery
from invoicing.services.issue_credit_note import issue_credit_note
from ledger.admin import entries_table

_MOST_LINES = 500  # Django refuses a form of more than 1,000 fields.
_NOTE, _WRITE_OFF = "Credit note", "Write-off"
_UNDONE, _UNDONE_TAX = (sum_over(Recovery.objects.all(), each, write_off="pk") for each in ("amount", "tax"))

_LINE = [
    text("Description", "description"),
    link("Charge", "line__charge"),
    code("Period", "period"),
    money("Amount", "amount"),
]
_RECOVERY = [
    code("Date", "recovered_on"),
    text("By", "created_by"),
    money("Amount", "amount", currency="write_off__currency"),
]


def _each_tax(note: CreditNote) -> str:
    show = note.currency.format
    return "\n".join(
        f"{row.name or 'Tax'} ({row.rate.normalize():f}%): {show(row.tax_amount)}" for row in note.tax_rows
    )


@admin.register(CreditNote)
class CreditNoteAdmin(DocumentAdmin):
    list_display = [
        code("Number", "number"),
        link("Account", "account"),
        link("Invoice", "invoice"),
        code("Date", "issued_on"),
        money("Total", "total"),
        badge("Kind", lambda note: _WRITE_OFF if note.is_write_off else _NOTE, tones={_WRITE_OFF: "bad"}),
        FILES,
    ]
    detail_display = [
        money("Subtotal", "subtotal"),
        money("Tax", "tax"),
        text("Of which", _each_tax),
        text("Tax in the home currency", home_tax_in_words),
        text("Tax treatment", lambda note: note.invoice.get_tax_treatment_display()),
        money("Became credit", "excess"),
        text("Reason", "reason"),
        text("Note to the customer", lambda note: note.reason if note.customer_note is None else note.customer_note),
        link("Correction", "correction"),
        *CREATED,
    ]
    list_select_related = ["account", "invoice"]
    list_filter = [
        choice_filter("kind", {_NOTE: _NOTE, _WRITE_OFF: _WRITE_OFF}, lambda kind: Q(is_write_off=kind == _WRITE_OFF)),
        "account",
        "issued_on",
        "total",
        "account__currency_code",
    ]
    search_fields = ["number", "invoice__number", "account__name"]
    search_help_text = "Number, invoice or account"
    ordering = CreditNote.NEWEST_FIRST
    totals = [
        Total("Subtotal", F("subtotal") - _UNDONE + _UNDONE_TAX, currency="account__currency"),
        Total("Tax", F("tax") - _UNDONE_TAX, currency="account__currency"),
        Total("Total", F("total") - _UNDONE, currency="account__currency"),
        Total("Undone, not counted", _UNDONE, currency="account__currency"),
    ]
    empty_message = "Open an invoice, and press Issue a credit note or Write off."

    def tables(self, request: HttpRequest, record: CreditNote) -> Iterator[Table | None]:
        skipped = (page_number(request, "lines") - 1) * LINES_PER_PAGE
        lines = list(record.lines.select_related("line__charge").order_by("id")[skipped : skipped + LINES_PER_PAGE + 1])
        pages = page_links(request, "lines", has_next=len(lines) > LINES_PER_PAGE)
        yield replace(Table.of("Lines", _LINE, lines[:LINES_PER_PAGE]), page_links=pages)
        if recoveries := list(record.recoveries.order_by("created_at")):
            yield Table.of("Paid after all", _RECOVERY, recoveries)
        yield mail_table(record)
        yield entries_table(request, document_id__in=[each.id for each in (record, *recoveries)])


class _Crediting(Action):
    permission = "invoicing.add_creditnote"
    is_write_off = False

    id = NewId()
    amount = Amount(label="Amount, including tax")
    reason = Reason()
    on = Day(label="Date", initial=today)

    def perform(self, context: Context) -> Success:
        typed = self.cleaned_data
        note = issue_credit_note(invoice_id=self.record.id, **typed, is_write_off=self.is_write_off, context=context)
        return Success(f"Issued {note} for {note.currency.format(note.total)}.", note)


@on_record(Invoice)
class IssueCreditNote(_Crediting):
    title = "Issue a credit note"
    field_order = ["amount", "line_ids", "reason", "customer_note"]

    customer_note = CustomerNote()

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return not record.voided_on and record.credited < record.total and not record.is_clawback

    def prepare(self) -> None:
        show = self.record.currency.format
        self.explanation = (
            f"Give an amount, or choose lines. {show(left_to_credit(self.record).total)} is left to credit. "
            f"Anything beyond the {show(self.record.remaining)} that remains becomes the account's credit. "
            "Lines that you credit are forgiven, as are all if you credit the whole invoice. If a price, a date or "
            "usage was wrong, correct that instead: it credits the invoice, and bills the right amount."
        )
        # Credited lines stay among the choices, so that a form submitted twice is still valid.
        first = self.record.lines.filter(position__lte=_MOST_LINES).order_by("position")
        lines = list(first.select_related("charge", "credited_by"))
        choices = []
        for line in lines:
            words = [line.dealer_name, line.charge.description, show(line.charge.amount)]
            words += ["already credited"] if hasattr(line, "credited_by") or line.charge.given_back else []
            choices.append((str(line.id), " · ".join(filter(None, words))))
        more = f"These are the first {_MOST_LINES}. To credit a later line, waive its charge."
        self.fields["amount"].required = False
        self.fields["line_ids"] = forms.TypedMultipleChoiceField(
            label="Lines, before tax",
            choices=choices,
            coerce=UUID,
            required=False,
            widget=forms.CheckboxSelectMultiple(attrs={"class": "due-choices"}),
            help_text=more if len(lines) == _MOST_LINES else "",
        )
        self.order_fields(self.field_order)


@on_record(Invoice)
class WriteOff(_Crediting):
    title = "Write off"
    explanation = "This goes to bad debt, and the customer is not told. It is undone if they pay after all."
    is_write_off = True

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return record.remaining > 0

    def prepare(self) -> None:
        self.initial["amount"] = self.record.currency.exact(self.record.remaining)
