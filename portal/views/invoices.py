"""Invoices, their lines and how each came about, and queries about them."""

from copy import copy
from typing import Any
from uuid import UUID

from django import forms
from django.core.paginator import Paginator
from django.db.models import Sum
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from core.admin.fields import Multiline
from core.calendar import day_of
from core.errors import Refused
from invoicing.charges.explain import explain_charge
from invoicing.einvoices.eligibility import available_formats
from invoicing.explanation import StepKind
from invoicing.invoices.lines import load_items
from invoicing.mail.pay_to import pay_to_today
from invoicing.models import CreditNote, Invoice, InvoiceLine, InvoiceQuery
from invoicing.services.query_invoice import query_invoice
from portal.documents import (
    LINES_PER_PAGE,
    ROWS_PER_PAGE,
    by_dealer,
    send_document,
    settlement_rows,
    shown_invoice,
    shown_line,
    total_rows,
)
from portal.pages import Visit, portal_page


class QueryForm(forms.Form):
    message = Multiline(max_length=InvoiceQuery.MAX_LENGTH)


@portal_page
def invoices(visit: Visit) -> HttpResponse:
    page = Paginator(visit.account.invoices.order_by(*Invoice.NEWEST_FIRST, "id"), ROWS_PER_PAGE).get_page(
        visit.request.GET.get("page")
    )
    return visit.render("invoices", {"page": page, "rows": [shown_invoice(visit, each) for each in page]})


@portal_page
def file(visit: Visit, invoice_id: UUID) -> HttpResponseBase:
    return send_document(visit, visit.find(Invoice.objects.all(), invoice_id))


@portal_page
def invoice(visit: Visit, invoice_id: UUID) -> HttpResponse:
    invoice = visit.find(Invoice.objects.select_related("replaces", "reissue", "void"), invoice_id)
    form = _query_form(visit, invoice, line_ids=[])
    if form.is_valid():
        return _to_queries(invoice)
    page = Paginator(range(invoice.lines.count()), LINES_PER_PAGE).get_page(visit.request.GET.get("page"))
    load_items([invoice], position__range=(page.start_index(), page.end_index()))
    totals = dict(invoice.lines.values_list("charge__dealer").annotate(Sum("charge__amount")))
    values = {
        **shown_invoice(visit, invoice)._asdict(),
        "currency": invoice.currency,
        "page": page,
        "groups": by_dealer(invoice.items, totals=totals),
        "totals": [*total_rows(invoice), *settlement_rows(invoice)],
        "formats": available_formats(invoice),
        "pay_to": pay_to_today(invoice.currency),
        "notes": invoice.credit_notes.filter(is_write_off=False).order_by(*CreditNote.NEWEST_FIRST)[:ROWS_PER_PAGE],
        "queries": _queries(invoice),
        "form": form,
        "is_sent": "sent" in visit.request.GET,
    }
    return visit.render("invoice", values, status=400 if form.errors else 200)


@portal_page
def line(visit: Visit, invoice_id: UUID, line_id: UUID) -> HttpResponse:
    lines = InvoiceLine.objects.filter(invoice=invoice_id).select_related("invoice", "charge__account")
    line = visit.find(lines, line_id, account="invoice__account_id")
    invoice = line.invoice
    form = _query_form(visit, invoice, line_ids=[line.id])
    if form.is_valid():
        return _to_queries(invoice)
    load_items([invoice], id=line.id)
    values = {
        "invoice": invoice,
        "currency": invoice.currency,
        "dealer": invoice.items[0].printed_dealer,
        "line": shown_line(invoice.items[0]),
        # A charge's state may come from a write-off, or from a later invoice.
        "steps": [step for step in explain_charge(line.charge).steps if step.kind != StepKind.STATE],
        "form": form,
    }
    return visit.render("line", values, status=400 if form.errors else 200)


def _query_form(visit: Visit, invoice: Invoice, *, line_ids: list[UUID]) -> QueryForm:
    """Store a posted query. The form that is returned is valid only if that was done."""
    form = QueryForm(visit.request.POST if visit.request.method == "POST" else None)
    if form.is_valid():
        try:
            query_invoice(invoice_id=invoice.id, line_ids=line_ids, **form.cleaned_data, context=visit.context)
        except Refused as refusal:
            form.add_error("message", refusal.message)
    return form


def _to_queries(invoice: Invoice) -> HttpResponse:
    return redirect(reverse("portal:invoice", args=[invoice.id]) + "?sent#queries")


def _queries(invoice: Invoice) -> list[dict[str, Any]]:
    queries = list(invoice.queries.order_by("created_at", "id"))
    named = copy(invoice)  # The page's own `items` stay as they are.
    load_items([named], id__in=[id for query in queries for id in query.line_ids])
    lines = {line.id: (line.printed_dealer, shown_line(line)) for line in named.items}
    return [
        {
            "message": query.message,
            "asked_on": day_of(query.created_at),
            "lines": [lines[id] for id in query.line_ids],
            "answer": query.answer,
            "answered_on": query.answered_at and day_of(query.answered_at),
        }
        for query in queries
    ]
