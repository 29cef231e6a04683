from collections.abc import Iterator

from django.contrib import admin
from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest

from accounts.admin.account_page import BaseAccountAdmin
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, badge, code, link, money, text
from core.admin.filters import choice_filter
from core.admin.tables import Table, related_table
from core.admin.totals import Total
from invoicing.admin.account_actions import InvoiceNow, Preview
from invoicing.admin.allocations import AllocateCredit
from invoicing.admin.charges import AddOneOffCharge
from invoicing.admin.holds import HoldBilling
from invoicing.models import CreditNote, Invoice
from payments.models import Payment, Refund
from products.policies.balances import with_balances
from products.policies.models import Cycle, Policy, QueuedPayment, QueuedState, Status

_CHANGE = [
    code("Changed", "created_at"),
    money("From", "old"),
    money("To", "new"),
    text("Reason", "reason"),
    CREATED[1],
]


@admin.register(Policy)
class PolicyAdmin(BaseAccountAdmin):
    list_display = [
        text("Holder", "name"),
        text("Policy number", "policy_number"),
        text("Account id", "external_id"),
        money("Premium", "premium"),
        money("Paid", "total_paid"),
        money("Outstanding", lambda policy: policy.outstanding),
        badge("Status", "status", tones={"Active": "good", "Suspended": "bad", "Pending": "warning"}),
    ]
    detail_display = [
        money("Paid before moving in", "paid_earlier"),
        money("Written off", "written_off"),
        text("Status reason", "status_reason"),
        text("Customer id", "customer_id"),
        text("Billing cycle", "billing_cycle"),
        code("Effective", "effective_at"),
        text("Term in months", "term_months"),
        code("Activated", "activated_at"),
        *CREATED,
    ]
    list_filter = [choice_filter("status", dict(Status.choices)), choice_filter("billing_cycle", dict(Cycle.choices))]
    search_fields = ["name", "policy_number", "external_id", "customer_id", "=id"]
    search_help_text = "Holder, policy number, account id or customer id"
    ordering = ["name", "pk"]
    totals = [Total("Premiums", "premium"), Total("Paid", "total_paid")]
    empty_message = "Open an account for a policy, here or through the API."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Policy]:
        return with_balances(super().get_queryset(request))

    def buttons(self, request: HttpRequest, record: Model | None = None) -> list[dict[str, object]]:
        """Hide the billing actions: a policy's only charge is its premium, which is invoiced when it changes."""
        hidden = {AddOneOffCharge.title, HoldBilling.title, InvoiceNow.title, Preview.title}
        if isinstance(record, Policy) and not record.invoices.exclude(remaining=0, written_off=0).exists():
            hidden.add(AllocateCredit.title)
        return [button for button in super().buttons(request, record) if button["title"] not in hidden]

    def overview(self, request: HttpRequest, record: Policy) -> Iterator[Table | None]:
        yield Table.of("Premium history", _CHANGE, record.premium_changes.order_by("-created_at", "-id"))
        for model in Invoice, Payment, CreditNote, Refund:
            table = related_table(request, f"Latest {model._meta.verbose_name_plural}", model, account=record)
            if table and table.rows:
                yield table


def _having(state: str) -> Q:
    if state == QueuedState.QUEUED:
        return QueuedPayment.WAITING
    return Q(payment__isnull=False) if state == QueuedState.RECORDED else Q(parked__state=state)


@admin.register(QueuedPayment)
class QueuedPaymentAdmin(BaseAdmin):
    list_display = [
        code("Queued", "created_at"),
        text("Account id", "external_id"),
        text("Reference", "reference"),
        money("Amount", "amount"),
        badge("State", lambda queued: queued.state, tones={"Recorded": "good", "Queued": "warning", "Parked": "bad"}),
    ]
    detail_display = [
        link("Payment", "payment"),
        text("Duplicate", "was_duplicate"),
        link("Parked as", "parked"),
        *CREATED[1:],
    ]
    list_select_related = ["parked"]
    list_filter = [choice_filter("state", {state.value: state.value for state in QueuedState}, _having), "created_at"]
    search_fields = ["external_id", "reference", "=id"]
    search_help_text = "Account id, reference or id"
    ordering = ["-id"]
    empty_message = "A payment that is sent to the queue is listed here, with its outcome."
