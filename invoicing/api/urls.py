from django.urls import path

from invoicing.api import charges, invoices

urlpatterns = [
    path("billing/charges", charges.Charges.as_view()),
    path("billing/invoices", invoices.Invoices.as_view()),
    path("billing/invoices/preview", invoices.InvoicePreview.as_view()),
    path("billing/invoices/<id:id>", invoices.OneInvoice.as_view()),
    path("billing/invoices/<id:id>/export", invoices.InvoiceExport.as_view()),
]
