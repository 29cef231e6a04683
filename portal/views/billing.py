"""The pages that every kind of account has: what it owes, its documents and its statement."""

from django.urls import path

from portal.views import credit_notes, home, invoices, next_invoice, statement

urlpatterns = [
    path("", home.home, name="home"),
    path("/invoices", invoices.invoices, name="invoices"),
    path("/invoices/next", next_invoice.next_invoice, name="next_invoice"),
    path("/invoices/<uuid:invoice_id>", invoices.invoice, name="invoice"),
    path("/invoices/<uuid:invoice_id>/file", invoices.file, name="invoice_file"),
    path("/invoices/<uuid:invoice_id>/lines/<uuid:line_id>", invoices.line, name="line"),
    path("/invoices/credit-notes", credit_notes.credit_notes, name="credit_notes"),
    path("/invoices/credit-notes/<uuid:note_id>", credit_notes.credit_note, name="credit_note"),
    path("/invoices/credit-notes/<uuid:note_id>/file", credit_notes.file, name="credit_note_file"),
    path("/statement", statement.statement, name="statement"),
]
