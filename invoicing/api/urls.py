from django.urls import path

from invoicing.api import allocations, charges, corrections, credit_notes, earlier_credits, invoice_changes, invoices

urlpatterns = [
    path("billing/charges", charges.Charges.as_view()),
    path("billing/invoices", invoices.Invoices.as_view()),
    path("billing/invoices/preview", invoices.InvoicePreview.as_view()),
    path("billing/invoices/<id:id>", invoices.OneInvoice.as_view()),
    path("billing/invoices/<id:id>/export", invoices.InvoiceExport.as_view()),
    path("billing/invoices/<id:id>/void", invoice_changes.InvoiceVoid.as_view()),
    path("billing/invoices/<id:id>/dispute", invoice_changes.InvoiceDispute.as_view()),
    path("billing/charges/<id:id>/waive", corrections.ChargeWaiver.as_view()),
    path("billing/charges/<id:id>/rebill", corrections.ChargeRebilling.as_view()),
    path("billing/invoices/<id:id>/rebill", corrections.InvoiceRebilling.as_view()),
    path("billing/earlier-credits", earlier_credits.EarlierCredits.as_view()),
    path("billing/earlier-credits/<id:id>", earlier_credits.OneEarlierCredit.as_view()),
    path("billing/credit-notes", credit_notes.CreditNotes.as_view()),
    path("billing/credit-notes/<id:id>", credit_notes.OneCreditNote.as_view()),
    path("billing/credit-notes/<id:id>/export", credit_notes.CreditNoteExport.as_view()),
    path("billing/allocations", allocations.Allocations.as_view()),
    path("billing/allocations/<id:id>/move", allocations.AllocationMove.as_view()),
]
