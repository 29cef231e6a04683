from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Model, OuterRef, Prefetch, QuerySet, Subquery, Sum
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from core.admin.actions import Action, Success, on_list
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, Column, anchor, badge, code, link, link_to, money, text, url_of
from core.admin.filters import choice_filter
from core.admin.tables import Row, Table
from core.admin.totals import Total
from core.context import Context
from ledger.models import ClosedMonth, Entry, EntryKind, EntryLine, currency_of
from ledger.services.ledger_codes import SET_ONCE, chart_of_accounts, ledger_accounts, set_ledger_accounts

# URL names, because the ledger may not import the apps that own these documents.
DOCUMENT_PAGES: dict[str, str] = {
    EntryKind.INVOICE: "invoicing_invoice",
    EntryKind.CREDIT_NOTE: "invoicing_creditnote",
    EntryKind.WRITE_OFF: "invoicing_creditnote",
    EntryKind.ALLOCATION: "invoicing_allocation",
    EntryKind.PAYMENT: "payments_payment",
    EntryKind.REVERSAL: "payments_reversal",
    EntryKind.REFUND: "payments_refund",
    EntryKind.REFUND_REVERSAL: "payments_refundreversal",
}


def _url_of_invoice(entry: Entry) -> str:
    return reverse("admin:invoicing_invoice_change", args=[entry.invoice_id]) if entry.invoice_id else ""


def _url_of_document(entry: Entry) -> str:
    if page := DOCUMENT_PAGES.get(entry.kind):
        return reverse(f"admin:{page}_change", args=[entry.document_id])
    return _url_of_invoice(entry)


def _line_columns() -> list[Column]:
    chart = chart_of_accounts()
    return [
        code("Code", lambda line: chart.of_line(line.ledger_account, line.tax_name).code),
        text("Ledger account", lambda line: chart.of_line(line.ledger_account, line.tax_name).name),
        code("Month of service", "period"),
        money("Debit", lambda line: line.amount if line.amount > 0 else None, currency="entry__currency"),
        money("Credit", lambda line: -line.amount if line.amount < 0 else None, currency="entry__currency"),
    ]


def entries_table(request: HttpRequest, **of: Any) -> Table | None:
    """Return some entries with their lines, as in `invoice_id=invoice.id`, or None if the user may not see them."""
    if not admin.site.get_model_admin(Entry).has_view_permission(request):
        return None
    entries = Entry.objects.filter(**of).select_related("account").order_by("posted_on", "created_at", "id")
    columns, rows = _line_columns(), []
    for entry in entries.prefetch_related(Prefetch("lines", EntryLine.objects.order_by("id"))):
        rows.append(Row(heading=anchor(url_of(entry), f"{entry.posted_on} · {entry}")))
        rows += [Row.of(line, columns) for line in entry.lines.all()]
    return Table("Journal entries", columns, rows)


class _CurrencyFilter(admin.AllValuesFieldListFilter):
    """Offers the accounts' currencies, and finds the entries that have no account too."""

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(currency_code__in=self.lookup_val) if self.lookup_val else queryset


@admin.register(Entry)
class EntryAdmin(BaseAdmin):
    list_display = [
        code("Posted on", "posted_on"),
        link("Account", "account"),
        text("Kind", lambda entry: entry.get_kind_display()),
        code("Reference", "reference"),
        money("Debits", "debits"),
    ]
    detail_display = [
        link_to("Document", _url_of_document, words="Open it"),
        link_to("Invoice", _url_of_invoice, words="Open the invoice"),
        *CREATED,
    ]
    list_select_related = ["account"]
    list_filter = [
        choice_filter("kind", dict(EntryKind.choices)),
        "account",
        "posted_on",
        ("account__currency_code", _CurrencyFilter),
    ]
    search_fields = ["reference", "account__name"]
    search_help_text = "Reference or account"
    ordering = ["-posted_on", "-id"]
    is_long = True
    totals = [Total("Debits", "debits")]
    empty_message = "Issue an invoice or record a payment, and its entry is posted here."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Entry]:
        debits = EntryLine.objects.filter(entry=OuterRef("pk"), amount__gt=0).values("entry")
        total = Subquery(debits.annotate(sum=Sum("amount")).values("sum"))
        return super().get_queryset(request).annotate(debits=total, currency_code=currency_of())

    def tables(self, request: HttpRequest, record: Entry) -> Iterator[Table]:
        yield Table.of("Lines", _line_columns(), record.lines.order_by("id"))


@on_list(Entry)
class SetLedgerCodes(Action):
    title = "Set ledger codes"
    edits = True
    permission = "ledger.change_ledgercode"
    explanation = (
        "Give the codes of your accounting system. Every later export uses them, for past entries too. Xero needs a "
        "code for each account in the entry, and takes no manual journal on a bank account or on Accounts Receivable: "
        "give it clearing accounts. QuickBooks needs the names further down."
    )

    def prepare(self) -> None:
        self.stored_as: dict[str, tuple[str, str]] = {}
        accounts = {account.key: account for account in ledger_accounts()}
        for key, account in accounts.items():
            self._add(key, key, "code", label=account.name, initial=account.own_code, usual=account.code)
        tax_rate = accounts[SET_ONCE["xero_tax_rate"]]
        label, usual = "Xero's tax rate that adds no tax", "Tax Exempt, No VAT, BAS Excluded or No GST, by currency"
        self._add("tax_rate", tax_rate.key, "xero_tax_rate", label=label, initial=tax_rate.xero_tax_rate, usual=usual)
        for key, account in accounts.items():
            label = f"{account.name} in QuickBooks"
            self._add(f"name:{key}", key, "quickbooks_name", label=label, initial=account.quickbooks_name)
        owed, label = accounts[SET_ONCE["quickbooks_customer"]], "The customer on receivables in QuickBooks"
        self._add("customer", owed.key, "quickbooks_customer", label=label, initial=owed.quickbooks_customer)

    def _add(self, name: str, key: str, column: str, *, label: str, initial: str, usual: str = "") -> None:
        self.stored_as[name] = key, column
        self.fields[name] = forms.CharField(
            label=label,
            max_length=100 if column.startswith("quickbooks") else 50,
            required=False,
            initial=initial,
            widget=forms.TextInput({"placeholder": usual}),
        )

    def perform(self, context: Context) -> Success:
        changes: dict[str, dict[str, str]] = {}
        for name in self.changed_data:
            key, column = self.stored_as[name]
            changes.setdefault(key, {})[column] = self.cleaned_data[name]
        set_ledger_accounts(changes=changes, context=context)
        return Success("Saved the ledger codes.")


_ITEM = [
    text("Item", lambda item: item["title"]),
    badge("State", lambda item: "Open" if item["is_open"] else "Done", tones={"Done": "good", "Open": "warning"}),
    text("What was found", lambda item: item["findings"]),
]


def _outcome(closed: ClosedMonth) -> str:
    if not closed.checklist:
        return "Not used"
    return "Items open" if any(item["is_open"] for item in closed.checklist["items"]) else "All done"


@admin.register(ClosedMonth)
class ClosedMonthAdmin(BaseAdmin):
    list_display = [
        code("Month", "month"),
        code("Closed", "created_at"),
        text("Closed by", "created_by"),
        badge("Checklist", _outcome, tones={"All done": "good", "Items open": "warning"}),
        text("Reason", "reason"),
    ]
    ordering = ["-month"]
    empty_message = "No month is closed yet. Once one has ended, go through its checklist under Close the month."

    def buttons(self, request: HttpRequest, record: Any = None) -> list[dict[str, object]]:
        buttons = super().buttons(request, record)
        if record and request.user.has_perm("ledger.view_entry"):
            for title, slug in ("Earned revenue", "earned-revenue"), ("Month's entry", "month-end"):
                buttons.append({"title": title, "url": f"{reverse('reports', args=[slug])}?month={record.month}"})
        return buttons

    def tables(self, request: HttpRequest, record: ClosedMonth) -> Iterator[Table]:
        if record.checklist:
            yield Table.of("The checklist at closing", _ITEM, record.checklist["items"])


@on_list(ClosedMonth)
class CloseMonth(Action):
    """Redirects to the checklist, which closes the month. That page is in a higher app, so this uses its URL name."""

    title = "Close a month"
    permission = "ledger.add_closedmonth"
    button = "Go to the checklist"

    @classmethod
    def url(cls, place: Model | type[Model]) -> str:
        return reverse("closing")

    def perform(self, context: Context) -> HttpResponseBase:
        return redirect(self.url(ClosedMonth))
