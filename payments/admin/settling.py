"""The actions on a bank entry. The reconciliation page posts to them, and each has a form of its own too."""

from typing import Any
from uuid import UUID

from django import forms
from django.core.exceptions import ValidationError

from core.admin.actions import Action, Done, Shown, on_record
from core.admin.fields import Amount, Pick
from core.errors import Refused
from core.stamp import Stamp
from invoicing.admin.shares import MOST_INVOICES, PAYABLE, describe
from invoicing.models import Invoice
from payments.models import BankEntry, EntryState, Payment
from payments.services.settle_entry import dismiss_entry, link_entry, record_entry, reverse_for_entry
from payments.services.undo_entry import UNDOABLE, undo_entry


class _OnEntry(Action):
    permission = "payments.change_bankentry"

    turn = forms.IntegerField(min_value=0, widget=forms.HiddenInput)

    @classmethod
    def suits(cls, record: BankEntry) -> bool:
        return record.state == EntryState.OPEN

    def prepare(self) -> None:
        self.initial["turn"] = str(self.record.turn)
        about = " · ".join(filter(None, [str(self.record), self.record.counterparty, self.record.text]))
        self.explanation = f"{about}. {self.explanation}"

    def perform(self, stamp: Stamp) -> Done | Shown:
        try:
            return self.settle(entry_id=self.record.id, turn=self.cleaned_data["turn"], stamp=stamp)
        except Refused as refusal:
            if refusal.code != "ALREADY_DECIDED":
                raise
            return Done(refusal.message, is_warning=True)

    def settle(self, **call: Any) -> Done | Shown:
        raise NotImplementedError


class _OnMoneyIn(_OnEntry):
    @classmethod
    def suits(cls, record: BankEntry) -> bool:
        return super().suits(record) and record.amount > 0


@on_record(BankEntry)
class Assign(_OnMoneyIn):
    title = "Assign to an account"
    permission = "payments.add_payment"
    explanation = "It pays the account's oldest invoices, and what is left over becomes credit."

    account_id = Pick(Payment, "account", label="Account")
    is_other_money = forms.BooleanField(
        required=False, label="This is another payment, even if one of the same amount is already entered"
    )

    def settle(self, **call: Any) -> Done | Shown:
        return self.record_it([], call)

    def record_it(self, allocations: list[Any], call: dict[str, Any]) -> Done:
        typed = {name: self.cleaned_data[name] for name in ("account_id", "is_other_money")}
        payment = record_entry(**call, **typed, allocations=allocations).payment
        return Done(f"Recorded {self.record} for {payment and payment.account}.")


@on_record(BankEntry)
class Split(Assign):
    """Sent with an account alone, it comes back with a field for each of that account's open invoices."""

    title = "Split across invoices"
    explanation = "Choose the account, then give an amount for each invoice. What is left over becomes credit."

    def prepare(self) -> None:
        super().prepare()
        self.invoices = {f"to_{invoice.id}": invoice for invoice in self._payable()}
        for name, invoice in self.invoices.items():
            self.fields[name] = Amount(label=f"To {describe(invoice)}", required=False)
        self.fields["is_other_money"] = self.fields.pop("is_other_money")
        self.button = "Record the payment" if self.invoices else "Show its invoices"

    def _payable(self) -> list[Invoice]:
        # An invoice that was paid since the form was shown keeps its field, or its amount would go elsewhere unseen.
        sent = [name.removeprefix("to_") for name, value in self.data.items() if value and name.startswith("to_")]
        try:
            invoices = Invoice.objects.filter(account_id=self.data["account_id"]).order_by(*Invoice.OLDEST_FIRST)
            return [*invoices.filter(PAYABLE)[:MOST_INVOICES], *invoices.filter(id__in=sent)]
        except (KeyError, ValidationError):  # No account is chosen yet.
            return []

    def settle(self, **call: Any) -> Done | Shown:
        shares = [(each.id, self.cleaned_data[name]) for name, each in self.invoices.items() if self.cleaned_data[name]]
        if shares:
            return self.record_it(shares, call)
        return Shown(warnings=[] if self.invoices else ["This account has no open invoice. Assign the entry instead."])


class _AboutPayment(_OnEntry):
    def prepare(self) -> None:
        super().prepare()
        payments = Payment.objects.filter(
            amount=abs(self.record.amount), account__currency_code=self.record.currency_code, is_reversed=False
        )
        latest = payments.select_related("account").order_by("-paid_at")[:200]
        choices = [(each.id, f"{each.account}: {each} {each.reference}") for each in latest]
        self.fields["payment_id"].widget = forms.Select(choices=[("", "Choose a payment of this amount"), *choices])

    payment_id = forms.UUIDField(label="Payment")

    @property
    def chosen(self) -> UUID:
        return self.cleaned_data["payment_id"]


@on_record(BankEntry)
class Link(_AboutPayment, _OnMoneyIn):
    title = "Link to a payment"
    explanation = "For money that is in the books already. Nothing is recorded."

    def settle(self, **call: Any) -> Done:
        return Done(f"Linked {link_entry(**call, payment_id=self.chosen)} to the payment already entered.")


@on_record(BankEntry)
class TakeBack(_AboutPayment):
    title = "Reverse a payment"
    permission = "payments.add_reversal"
    explanation = "The invoices that the payment settled open again."

    @classmethod
    def suits(cls, record: BankEntry) -> bool:
        return super().suits(record) and record.amount < 0

    def settle(self, **call: Any) -> Done:
        return Done(f"Reversed the payment of {reverse_for_entry(**call, payment_id=self.chosen).payment}.")


@on_record(BankEntry)
class Dismiss(_OnEntry):
    title = "Dismiss"
    explanation = "For money that is no customer's, such as interest. Nothing is recorded."

    def settle(self, **call: Any) -> Done:
        return Done(f"Dismissed {dismiss_entry(**call)}.")


@on_record(BankEntry)
class Undo(_OnEntry):
    title = "Undo"
    permission = "payments.add_reversal"
    explanation = "The entry opens again, and a payment that it recorded is reversed."

    @classmethod
    def suits(cls, record: BankEntry) -> bool:
        return record.state in UNDOABLE

    def settle(self, **call: Any) -> Done:
        return Done(f"The entry of {undo_entry(**call)} is open again.")
