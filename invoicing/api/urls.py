from django.urls import path

from invoicing.api import allocations, archives, charges, company, corrections, credit_notes, exchange_rates, invoices

urlpatterns = [
    path("billing/company", company.CompanyView.as_view()),
    path("billing/exchange-rates", exchange_rates.ExchangeRatesView.as_view()),
    path("billing/charges", charges.ChargesView.as_view()),
    path("billing/charges/<id:id>/explanation", charges.ChargeExplanationView.as_view()),
    path("billing/invoices", invoices.InvoicesView.as_view()),
    path("billing/invoices/archive", archives.InvoiceArchiveView.as_view()),
    path("billing/invoices/preview", invoices.InvoicePreviewView.as_view()),
    path("billing/invoices/<id:id>", invoices.OneInvoiceView.as_view()),
    path("billing/invoices/<id:id>/export", invoices.InvoiceExportView.as_view()),
    path("billing/invoices/<id:id>/void", invoices.InvoiceVoidView.as_view()),
    path("billing/invoices/<id:id>/dispute", invoices.InvoiceDisputeView.as_view()),
    path("billing/charges/<id:id>/waive", corrections.ChargeWaiverView.as_view()),
    path("billing/charges/<id:id>/rebill", corrections.ChargeRebillingView.as_view()),
    path("billing/invoices/<id:id>/rebill", corrections.InvoiceRebillingView.as_view()),
    path("billing/earlier-credits", corrections.EarlierCreditsView.as_view()),
    path("billing/earlier-credits/<id:id>", corrections.OneEarlierCreditView.as_view()),
    path("billing/credit-notes", credit_notes.CreditNotesView.as_view()),
    path("billing/credit-notes/archive", archives.CreditNoteArchiveView.as_view()),
    path("billing/credit-notes/<id:id>", credit_notes.OneCreditNoteView.as_view()),
    path("billing/credit-notes/<id:id>/export", credit_notes.CreditNoteExportView.as_view()),
    path("billing/allocations", allocations.AllocationsView.as_view()),
    path("billing/allocations/<id:id>/move", allocations.AllocationMoveView.as_view()),
]
