from collections.abc import Iterator

from django.contrib import admin
from django.db.models import Model
from django.db.models.functions import Greatest, Least
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse

from core.admin.columns import STAMP, badge, code, link, money, text
from core.admin.filters import amounts, days, one_of
from core.admin.pages import Page
from core.admin.screens import render
from core.admin.tables import Table
from core.admin.totals import Total
from core.money import ZERO
from payments.admin.reconciliation import reconciliation
from payments.models import BankEntry, EntryState

_HISTORY = [
    code("When", "created_at"),
    text("Who", "created_by"),
    text("What", lambda each: "Undone" if each.state == EntryState.OPEN else each.get_state_display()),
    link("Payment", "payment"),
    link("Reversal", "reversal"),
    text("Why", "reason"),
]


@admin.register(BankEntry)
class BankEntryPage(Page):
    list_display = [
        code("Booked", "booked_on"),
        text("Counterparty", "counterparty"),
        text("Text", "text"),
        money("Amount", "amount"),
        link("Account", "payment__account"),
        badge("State", "state", tones={"Open": "warning", "Recorded": "good", "Linked": "good", "Reversed": "bad"}),
    ]
    facts = [
        link("Payment", "payment"),
        text("Refused because", "problem"),
        text("Counterparty's bank account", "counterparty_account"),
        text("Bank's reference", "bank_reference"),
        text("Our bank account", "own_account"),
        text("File", "file_name"),
        *STAMP,
    ]
    joins = ["payment__account"]
    list_filter = [one_of("state", dict(EntryState.choices)), days("booked_on"), amounts("amount")]
    search_fields = ["counterparty", "text", "bank_reference", "file_name"]
    search_help_text = "Counterparty, text, reference or file"
    ordering = ["-booked_on", "-id"]
    totals = [
        Total("Money in", Greatest("amount", ZERO)),
        Total("Money out", Least("amount", ZERO)),
        Total("Net", "amount"),
    ]
    empty = "Import a bank statement under Imports."

    def tables(self, request: HttpRequest, record: BankEntry) -> Iterator[Table]:
        decisions = record.decisions.select_related("payment__account", "reversal__payment__account")
        yield Table.of("History", _HISTORY, decisions.order_by("turn"))

    def buttons(self, request: HttpRequest, record: Model | None = None) -> list[dict[str, object]]:
        return [*super().buttons(request, record), {"title": "Reconcile", "url": reverse("admin:reconciliation")}]

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.reconciliation_view)
        return [path("reconcile/", view, name="reconciliation"), *super().get_urls()]

    def reconciliation_view(self, request: HttpRequest) -> HttpResponse:
        self._find(request, None)
        return render(request, "reconciliation", reconciliation(request))

    def action_view(self, request: HttpRequest, slug: str, object_id: str | None = None) -> HttpResponseBase:
        """Every action leads back to the page of entries that it was started from."""
        response, back = super().action_view(request, slug, object_id), reverse("admin:reconciliation")
        if (page := request.GET.get("page", "")).isascii() and page.isdigit():
            back += f"?page={page}"
        if isinstance(response, TemplateResponse) and response.context_data:
            response.context_data["back"] = back
        return redirect(back) if isinstance(response, HttpResponseRedirect) else response
