from django.contrib import admin
from django.http import HttpRequest

from core.admin.actions import Action, InlineResult, Success, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import badge, code, link, money, text
from core.admin.fields import Reason
from core.admin.filters import choice_filter
from core.admin.tables import Table, related_table, table_on
from core.context import Context
from core.errors import Refused
from invoicing.models import Invoice
from payments.cards.check_collection import check_collection
from payments.cards.links import payment_url
from payments.cards.settings import is_on
from payments.cards.slots import stripe_slot
from payments.models import Collection, CollectionState
from payments.services.dismiss_failure import dismiss_failure

OPEN = "Open"
_TONES = {CollectionState.PAID: "good", CollectionState.UNRECORDED: "bad", CollectionState.FAILED: "bad"}


def _needs_attention(collection: Collection) -> bool:
    return collection.failure not in ("", collection.dismissed_failure)


@admin.register(Collection)
class CollectionAdmin(BaseAdmin):
    list_display = [
        code("Started", "created_at"),
        link("Account", "account"),
        link("Invoice", "invoice"),
        money("Amount", "amount"),
        badge("State", Collection.get_state_display, tones={str(state.label): tone for state, tone in _TONES.items()}),
        text("Failure", "failure"),
    ]
    detail_display = [
        text("Needs attention", _needs_attention),
        link("Payment", "payment"),
        code("Stripe's payment", "payment_intent"),
        code("Last answer from Stripe", "checked_at"),
        code("Next check", "next_check_at"),
        text("Started by", "created_by"),
        code("Id", "id"),
    ]
    list_select_related = ["account", "invoice", "payment__account"]
    list_filter = [
        choice_filter("state", dict(CollectionState.choices)),
        choice_filter("problem", {OPEN: "Needs attention"}, lambda _: Collection.NEEDS_ATTENTION),
        "account",
        "invoice",
        "created_at",
    ]
    search_fields = ["invoice__number", "account__name", "payment_intent"]
    search_help_text = "Invoice, account or Stripe's payment"
    ordering = ["-created_at", "-id"]
    empty_message = "Each attempt to pay online is listed here. That needs Stripe's keys and DUEBOOK_PUBLIC_URL."


@table_on(Invoice)
def collections_table(request: HttpRequest, invoice: Invoice) -> Table | None:
    table = related_table(request, "Collections", Collection, invoice=invoice)
    return table if table and table.rows else None


@on_record(Collection)
class AskStripe(Action):
    title = "Ask Stripe again"
    permission = "payments.change_collection"
    explanation = "Records whatever Stripe has done with this payment that is not yet in the books. Nobody is charged."

    @classmethod
    def applies_to(cls, record: Collection) -> bool:
        return is_on() and bool(record.checkout_id)

    def perform(self, context: Context) -> Success:
        if not is_on():
            raise Refused("Stripe's keys are not set, so it cannot be asked.")
        with stripe_slot():
            check_collection(self.record.id, context=context)
        self.record.refresh_from_db()
        message = f"Asked Stripe. {self.record.get_state_display()}. {self.record.failure}".strip()
        return Success(message, is_warning=bool(self.record.failure))


@on_record(Collection)
class DismissFailure(Action):
    title = "Dismiss"
    permission = "payments.change_collection"
    explanation = "Takes this failure off Needs attention. The books do not change, and another failure will show."

    reason = Reason()

    @classmethod
    def applies_to(cls, record: Collection) -> bool:
        return _needs_attention(record)

    def perform(self, context: Context) -> Success:
        dismiss_failure(id=self.record.id, **self.cleaned_data, context=context)
        return Success("Dismissed.")


@on_record(Invoice)
class ShowPaymentLink(Action):
    title = "Payment link"
    permission = "payments.view_collection"
    explanation = "Whoever has this link sees the invoice's number and what remains, and can pay it."
    is_read_only = True

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return bool(payment_url(record))

    def perform(self, context: Context) -> InlineResult:
        if not (url := payment_url(self.record)):
            raise Refused(f"{self.record} cannot be paid online.")
        return InlineResult(secret=url)
