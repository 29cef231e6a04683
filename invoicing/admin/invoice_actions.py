"""Voiding an invoice, and disputing it."""

from django import forms

from core.admin.actions import Action, Success, on_record
from core.admin.fields import CustomerNote, Day, Reason, today
from core.context import Context
from invoicing.models import Invoice
from invoicing.services.dispute_invoice import set_dispute
from invoicing.services.void_e_invoice import is_voided_by_credit, voiding_note
from invoicing.services.void_invoice import void_invoice


@on_record(Invoice)
class VoidInvoice(Action):
    title = "Void"
    permission = "invoicing.add_void"
    explanation = "The invoice keeps its number and is cancelled permanently. What was paid on it becomes credit."

    reason = Reason()
    customer_note = CustomerNote()
    charges = forms.ChoiceField(
        label="Its charges",
        choices=[
            ("", ""),
            ("forgive", "Forgive them: they are not billed again"),
            ("reissue", "Reissue them now, with today's account details"),
            ("rebill", "Bill them again, once the wrong price, date or usage is corrected"),
        ],
    )
    on = Day(label="Date", initial=today)

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return not record.voided_on and not record.credited and not record.is_clawback

    def prepare(self) -> None:
        if is_voided_by_credit(self.record):
            self.explanation = (
                "An e-invoice cannot be taken back, so this issues a credit note for the whole. What was paid on it "
                "becomes credit. A reissue bills its charges at the prices now recorded for their days."
            )

    def perform(self, context: Context) -> Success:
        typed = dict(self.cleaned_data)
        fate = typed.pop("charges")
        asked = {"reissue": fate == "reissue", "rebill": fate == "rebill"}
        new = void_invoice(invoice_id=self.record.id, **typed, **asked, context=context)
        done = f"is credited by {note}" if (note := voiding_note(self.record.id)) else "is cancelled"
        if new:
            return Success(f"{self.record} {done}, and {new} takes its place.", new)
        rest = {
            "forgive": "and its charges are forgiven. If they should be owed after all, press Rebill.",
            "reissue": "and nothing was reissued.",
            "rebill": "and its charges are owed again. Correct the cause before they are next invoiced.",
        }
        return Success(f"{self.record} {done}, {rest[fate]}", is_warning=fate != "forgive")


@on_record(Invoice)
class DisputeInvoice(Action):
    title = "Mark as disputed"
    permission = "invoicing.add_dispute"
    explanation = "It still ages, but gets no reminders and no automatic allocations."

    reason = Reason()

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return not record.voided_on and not record.is_disputed

    def perform(self, context: Context) -> Success:
        set_dispute(invoice_id=self.record.id, is_disputed=True, **self.cleaned_data, context=context)
        return Success(f"{self.record} is disputed.")


@on_record(Invoice)
class SettleDispute(Action):
    title = "Settle the dispute"
    permission = "invoicing.add_dispute"
    explanation = "Payments and reminders apply to this invoice again. If the customer was right, also credit it."

    reason = Reason(label="Outcome", required=False)

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return record.is_disputed

    def perform(self, context: Context) -> Success:
        set_dispute(invoice_id=self.record.id, is_disputed=False, **self.cleaned_data, context=context)
        return Success(f"{self.record} is no longer disputed.")
