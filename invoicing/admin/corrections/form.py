"""The base form of every correction. It shows a dry run, and applies it on confirmation if nothing has changed."""

from hashlib import sha256
from typing import Any, ClassVar

from django import forms
from django.urls import reverse

from core.admin.actions import Action, InlineResult, Success
from core.admin.columns import Column, anchor, code, money, text
from core.admin.fields import CustomerNote, Reason
from core.admin.tables import Table
from core.context import Context
from core.errors import Refused
from invoicing.admin.lines import quantity_column
from invoicing.corrections.effect import Effect, WaivedCharge
from invoicing.models import Treatment


def _charge_columns(line: str = "") -> list[Column]:
    return [
        text("Description", f"{line}charge__description"),
        text("Dealer", f"{line}dealer_name"),
        code("Period", f"{line}charge__period"),
        quantity_column(f"{line}charge"),
        money("Amount", f"{line}charge__amount", currency=f"{line}currency"),
    ]


def _link_to_rebill(waived: WaivedCharge) -> str:
    """The rebilling actions subclass this form, so they are reached by their URLs."""
    if invoice := waived.invoice:
        return anchor(reverse("admin:invoicing_invoice_do", args=[invoice.id, "rebill-invoice"]), f"Rebill {invoice}")
    return anchor(reverse("admin:invoicing_charge_do", args=[waived.line.charge.id, "rebill-charge"]), "Rebill")


_NOTE = [
    code("Invoice", "invoice__number"),
    money("Subtotal", "subtotal"),
    money("Tax", "tax"),
    money("Total", "total"),
    money("Becomes credit", "excess"),
]
_NEW = [*_charge_columns("line__"), code("Invoiced on", "invoiced_on")]
_WAIVED = [*_charge_columns("line__"), Column("To bill it again", _link_to_rebill, lambda link, _: link, kind="link")]


class CorrectionFields(Action):
    button = "Show what it would do"

    reason = Reason()
    customer_note = CustomerNote()
    earlier_credits = forms.ChoiceField(
        label="The earlier credit notes", choices=[("", ""), *Treatment.choices], required=False
    )
    keep_notes = forms.CharField(
        label="Notes to keep", required=False, help_text="With Offset: the numbers of any that were for something else."
    )
    hidden_until_needed: ClassVar[tuple[str, ...]] = ("earlier_credits", "keep_notes")

    def clean_keep_notes(self) -> list[str]:
        return self.cleaned_data["keep_notes"].replace(",", " ").split()

    def show_refusal(self, refusal: Refused) -> None:
        if refusal.field == "earlier_credits":
            self.reveal("keep_notes")
        super().show_refusal(refusal)


class CorrectionAction(CorrectionFields):
    permission = "invoicing.add_correction"

    seen = forms.CharField(required=False, widget=forms.HiddenInput)  # A digest of the dry run that was shown.

    def correct(self, **arguments: Any) -> Effect:
        """Call the service with what was typed, `dry_run` and `context`."""
        raise NotImplementedError

    def perform(self, context: Context) -> Success | InlineResult:
        typed = dict(self.cleaned_data)
        seen = typed.pop("seen")
        effect = self.correct(**typed, dry_run=True, context=context)
        if not effect.corrections:
            return Success("This was already corrected, so nothing was changed.", is_warning=True)

        tables = effect_tables(effect)
        digest = sha256(repr((typed, figures_of(tables))).encode()).hexdigest()
        if seen == digest:
            return recorded(self.correct(**typed, dry_run=False, context=context))

        self.data = self.data.copy()  # type: ignore[attr-defined]
        self.data["seen"], self.button = digest, "Confirm"
        changed = ["The form or the books have changed since the last dry run."] if seen else []
        to_check = "Nothing is stored yet. Check this dry run, then confirm."
        return InlineResult(warnings=[*changed, to_check, *effect.warnings], tables=tables)


def effect_tables(effect: Effect) -> list[Table]:
    return [
        Table.of("Charges to cancel", _charge_columns(), effect.cancelled),
        Table.of("Credit notes to issue", _NOTE, effect.credit_notes),
        Table.of("To be charged anew", _NEW, effect.new_charges),
        *([Table.of("Waived, and left alone", _WAIVED, effect.left_waived)] if effect.left_waived else []),
    ]


def figures_of(tables: list[Table]) -> list[list[list[str]]]:
    return [sorted([cell for _, cell in row.cells] for row in table.rows) for table in tables]


def recorded(effect: Effect) -> Success:
    days = " and ".join(map(str, sorted({each.invoiced_on for each in effect.new_charges})))
    sentences = ["The correction is recorded.", *([f"The new charges are invoiced on {days}."] if days else [])]
    invoices = {each.invoice for each in effect.left_waived if each.invoice}
    made = effect.corrections
    # The page of an invoice with waived charges offers to rebill them.
    record = invoices.pop() if len(invoices) == 1 else made[0] if len(made) == 1 else None
    return Success(" ".join([*sentences, *effect.warnings]), record, is_warning=bool(effect.warnings))
