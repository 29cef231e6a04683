"""The actions on a bank entry. The reconciliation page posts to them, and each has a form of its own too."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from core.admin.actions import Action, InlineResult, Success, on_record
from core.admin.fields import Amount, Autocomplete
from core.context import Context
from core.errors import Refused
from core.money import ZERO
from invoicing.admin.allocations import MOST_INVOICES, PAYABLE, describe
from invoicing.models import Invoice
from payments.admin.bank import choices
from payments.models import BankEntry, EntryState, Payment, Refund
from payments.services.settle_entry import (
    dismiss_entry,
    link_entry,
    mark_as_copy,
    record_entry,
    record_payout,
    reverse_for_entry,
)
from payments.services.undo_entry import undo_entry


class _OnEntry(Action):
    permission = "payments.change_bankentry"

    turn = forms.IntegerField(min_value=0, widget=forms.HiddenInput)

    @classmethod
    def applies_to(cls, record: BankEntry) -> bool:
        return record.state in (EntryState.OPEN, EntryState.IGNORED)

    def prepare(self) -> None:
        self.initial["turn"] = str(self.record.turn)
        about = " · ".join(filter(None, [str(self.record), self.record.counterparty, self.record.text]))
        self.explanation = f"{about}. {self.explanation}"

    def perform(self, context: Context) -> Success | InlineResult:
        try:
            return self.settle(entry_id=self.record.id, **self.cleaned_data, context=context)
        except Refused as refusal:
            if refusal.code != "ALREADY_DECIDED":
                raise
            return Success(refusal.message, is_warning=True)

    def settle(self, **call: Any) -> Success | InlineResult:
        """Call the service. `call` has the form's values, `entry_id` and `context`."""
        raise NotImplementedError


@on_record(BankEntry)
class Assign(_OnEntry):
    title = "Assign to an account"
    permission = "payments.add_payment"
    explanation = "It pays the account's oldest invoices, and what is left over becomes credit."

    account_id = Autocomplete(Payment, "account", label="Account")
    bank_fee = Amount(required=False, help_text="What the bank kept. 975 that arrives with a fee of 25 settles 1,000.")
    is_other_money = forms.BooleanField(required=False, label="This is another payment")
    hidden_until_needed = ("is_other_money",)

    @classmethod
    def applies_to(cls, record: BankEntry) -> bool:
        return super().applies_to(record) and record.amount > 0

    def prepare(self) -> None:
        super().prepare()
        self.initial["bank_fee"] = self.record.currency.exact(self.record.fee) or None

    def settle(self, **call: Any) -> Success | InlineResult:
        call.setdefault("allocations", [])
        payment = record_entry(**call)
        return Success(f"Recorded {self.record} for {payment.account}.")


@on_record(BankEntry)
class Split(Assign):
    """Has two steps: the user chooses an account, and then gets a field for each of its open invoices."""

    title = "Split across invoices"
    explanation = "Choose the account, then give an amount for each invoice. What is left over becomes credit."

    def prepare(self) -> None:
        super().prepare()
        self.invoices = {f"to_{invoice.id}": invoice for invoice in self._payable()}
        for name, invoice in self.invoices.items():
            self.fields[name] = Amount(label=f"To {describe(invoice)}", required=False)
        for name in "bank_fee", "is_other_money":
            self.fields[name] = self.fields.pop(name)
        self.button = "Record the payment" if self.invoices else "Show its invoices"

    def _payable(self) -> list[Invoice]:
        # Keep the field of an invoice that was paid after the form loaded, or its amount would silently go elsewhere.
        sent = [name.removeprefix("to_") for name, value in self.data.items() if value and name.startswith("to_")]
        try:
            invoices = Invoice.objects.filter(account_id=self.data["account_id"]).order_by(*Invoice.OLDEST_FIRST)
            return [*invoices.filter(PAYABLE)[:MOST_INVOICES], *invoices.filter(id__in=sent)]
        except (KeyError, ValidationError):  # No account is chosen yet.
            return []

    def settle(self, **call: Any) -> Success | InlineResult:
        amounts = {invoice.id: call.pop(name) for name, invoice in self.invoices.items()}
        if shares := [(id, amount) for id, amount in amounts.items() if amount]:
            return super().settle(**call, allocations=shares)
        if not self.invoices:
            return InlineResult(warnings=["This account has no open invoice. Assign the entry instead."])
        if self.invoices.keys() & self.data.keys():
            raise Refused("Give an amount for at least one invoice. To pay the oldest, go back and press Assign.")
        return InlineResult()


class _WithCharge(_OnEntry):
    bank_charge = Amount(
        label="The bank's charge",
        required=False,
        help_text="If one came with this entry. It posts to bank charges, and the customer does not pay it.",
    )

    def prepare(self) -> None:
        super().prepare()
        self.fields["bank_charge"] = self.fields.pop("bank_charge")

    def clean_bank_charge(self) -> Decimal:
        return self.cleaned_data["bank_charge"] or ZERO


@on_record(BankEntry)
class Link(_WithCharge):
    title = "Link to money in the books"
    explanation = "Choose what it is: one payment, reversal or refund, or several that add up to it."

    posting_ids = choices.Ids(label="In the books, with no bank entry")
    takes_over = forms.BooleanField(required=False, widget=forms.HiddenInput)

    def prepare(self) -> None:
        super().prepare()
        offered = choices.to_link(self.record)
        self.fields["posting_ids"].widget = UnfoldAdminCheckboxSelectMultipleWidget(choices=offered)

    def settle(self, **call: Any) -> Success:
        return Success(f"Linked {link_entry(**call)} to what was already entered.")


@on_record(BankEntry)
class TakeBack(_WithCharge):
    title = "Reverse what the bank returned"
    permission = "payments.add_reversal"
    button = "Reverse"

    document_id = forms.UUIDField()

    def prepare(self) -> None:
        self.what = "payment" if self.record.amount < 0 else "refund"
        self.explanation = f"Choose the {self.what} that came back."
        super().prepare()
        offered = choices.to_reverse(self.record, chosen=self.data.get("document_id"))
        self.fields["document_id"].widget = forms.Select(choices=[("", f"Choose a {self.what}"), *offered])
        self.fields["document_id"].label = self.what.title()
        self.initial["bank_charge"] = self.record.currency.exact(self.record.fee) or None

    def find_warnings(self, context: Context) -> Sequence[str]:
        id, charge = self.cleaned_data["document_id"], self.cleaned_data["bank_charge"]
        show, warnings = self.record.currency.format, []
        if payment := Payment.objects.filter(id=id).first():
            paid = ", ".join(each.invoice.number for each in payment.allocations) or "no invoice"
            amount = show(-self.record.amount - charge)
            warnings.append(f"This reverses {amount} of {payment.account}'s payment of {payment}, which pays {paid}.")
            on_the_books = sum((each.standing for each in payment.allocations), payment.credit.remaining)
            if -self.record.amount - charge > on_the_books:
                warnings.append("Part of it was refunded. The customer gets an invoice for that part.")
        elif refund := Refund.objects.filter(id=id).first():
            warnings.append(f"This reverses the refund of {refund}, and gives {refund.account} its credit back.")
        return [*warnings, f"{show(charge)} posts to bank charges."] if charge else warnings

    def settle(self, **call: Any) -> Success:
        return Success(f"Reversed the {self.what} of {reverse_for_entry(**call)}.")


@on_record(BankEntry)
class RecordPayout(_OnEntry):
    title = "Record as a payout"
    permission = "payments.add_payment"
    explanation = "For a payout or a debit by Stripe. It moves money between card clearing and cash."

    is_other_money = forms.BooleanField(required=False, label="This is another payout")
    hidden_until_needed = ("is_other_money",)

    def settle(self, **call: Any) -> Success:
        return Success(f"Recorded {record_payout(**call)} against card clearing.")


@on_record(BankEntry)
class Copy(_OnEntry):
    title = "Mark as a copy"
    explanation = "For a transfer that was already imported from another statement. It then counts once."

    original_id = forms.UUIDField(label="The same transfer as")

    def prepare(self) -> None:
        super().prepare()
        offered = [("", "Choose an entry of this amount"), *choices.originals(self.record)]
        self.fields["original_id"].widget = forms.Select(choices=offered)

    def settle(self, **call: Any) -> Success:
        original = mark_as_copy(**call)
        return Success(f"Marked {self.record} as a copy of the entry from {original.statement}.")


@on_record(BankEntry)
class Dismiss(_OnEntry):
    title = "Dismiss"
    explanation = "For money that is not from a customer, such as interest. Nothing is recorded."

    def settle(self, **call: Any) -> Success:
        return Success(f"Dismissed {dismiss_entry(**call)}.")


@on_record(BankEntry)
class Undo(_OnEntry):
    title = "Undo"
    permission = "payments.add_reversal"
    explanation = (
        "The entry opens again. A payment or payout that it recorded is reversed, and a payment that it reversed is "
        "recorded again, on the day of the mistake or the first open day. Money that it was only linked to stays in "
        "the books."
    )

    @classmethod
    def applies_to(cls, record: BankEntry) -> bool:
        return record.state not in (EntryState.OPEN, EntryState.IGNORED)

    def settle(self, **call: Any) -> Success:
        entry = undo_entry(**call)
        outcome = "is open again" if entry.state == EntryState.OPEN else "no longer counts"
        return Success(f"The entry of {entry} {outcome}.")


@on_record(BankEntry)
class Reopen(_OnEntry):
    title = "Open for matching"
    explanation = "It then waits under Reconciliation, beside the payments and refunds that it may match."

    @classmethod
    def applies_to(cls, record: BankEntry) -> bool:
        return record.state == EntryState.IGNORED

    def settle(self, **call: Any) -> Success:
        if self.record.state != EntryState.IGNORED:  # Undoing anything else takes another permission.
            return Success(f"The entry of {self.record} was dealt with meanwhile.", is_warning=True)
        return Success(f"The entry of {undo_entry(**call | {'turn': self.record.turn})} is open.")
