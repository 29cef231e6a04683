"""Customers' queries about invoices, and answering them."""

from collections.abc import Iterator

from django.contrib import admin
from django.http import HttpRequest
from django.utils.text import Truncator

from core.admin.actions import Action, Success, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import badge, code, link, money, text, url_of
from core.admin.fields import Multiline
from core.admin.filters import choice_filter
from core.admin.tables import Notice, Table, notice_on, related_table
from core.context import Context
from events.admin import deliveries_table
from invoicing.mail.answers import mails_of_answer
from invoicing.models import Invoice, InvoiceQuery
from invoicing.product import product_of
from invoicing.services.answer_query import answer_query

UNANSWERED, _ANSWERED = "Open", "Answered"
_STATES = {UNANSWERED: InvoiceQuery.OPEN, _ANSWERED: ~InvoiceQuery.OPEN}
_LINES = [
    text("Dealer", "dealer_name"),
    link("Charge", "charge"),
    money("Amount", "charge__amount", currency="invoice__currency"),
]


@admin.register(InvoiceQuery)
class InvoiceQueryAdmin(BaseAdmin):
    list_display = [
        code("Asked", "created_at"),
        link("Account", "account"),
        link("Invoice", "invoice"),
        text("About", lambda query: Truncator(" ".join(query.message.split())).chars(80)),
        badge("State", lambda query: _ANSWERED if query.answered_at else UNANSWERED, tones={UNANSWERED: "warning"}),
    ]
    detail_display = [
        text("Question", "message"),
        text("Asked by", "created_by"),
        text("Answer", "answer"),
        code("Answered", "answered_at"),
        text("Answered by", "answered_by"),
    ]
    list_select_related = ["account", "invoice"]
    list_filter = [choice_filter("state", {state: state for state in _STATES}, _STATES.__getitem__), "account"]
    search_fields = ["invoice__number", "account__name", "message"]
    search_help_text = "Invoice, account or question"
    ordering = ["-created_at", "-id"]
    empty_message = "Customers ask about an invoice in the portal, or through the API."

    def tables(self, request: HttpRequest, record: InvoiceQuery) -> Iterator[Table | None]:
        if record.line_ids:
            lines = record.invoice.lines.filter(id__in=record.line_ids).select_related("charge")
            yield Table.of("Lines in question", _LINES, lines.order_by("position"))
        yield deliveries_table("Mail", mails_of_answer(record))


def queries_table(request: HttpRequest, invoice: Invoice) -> Table | None:
    return related_table(request, "Queries", InvoiceQuery, invoice=invoice) if invoice.queries.exists() else None


@notice_on(Invoice)
def _open_query(request: HttpRequest, invoice: Invoice) -> Notice | None:
    if not request.user.has_perm("invoicing.view_invoicequery"):
        return None
    if not (oldest := invoice.queries.filter(InvoiceQuery.OPEN).order_by("created_at", "id").first()):
        return None
    is_chased = invoice.remaining and not invoice.is_disputed
    reminders = " Reminders go on unless you mark it as disputed." if is_chased else ""
    return Notice(f"The customer has asked about this invoice.{reminders}", "Read the query", url_of(oldest))


@on_record(InvoiceQuery)
class AnswerQuery(Action):
    title = "Answer"
    permission = "invoicing.change_invoicequery"
    button = "Send the answer"

    answer = Multiline(max_length=10_000, help_text="The greeting, the question and your company's name are added.")

    @classmethod
    def applies_to(cls, record: InvoiceQuery) -> bool:
        return not record.answered_at

    def prepare(self) -> None:
        account = self.record.account
        where = "This account gets no mail, so it sees the answer only in the portal or the API."
        if account.email and product_of(account).is_mailed:
            where = f"The answer is mailed to {account.email}, whose language is {account.language}."
        self.explanation = f"They asked: “{self.record.message}” {where}"

    def perform(self, context: Context) -> Success:
        query = answer_query(query_id=self.record.id, **self.cleaned_data, context=context)
        return Success(f"The query about {query.invoice} is answered.")
