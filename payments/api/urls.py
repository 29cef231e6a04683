from django.urls import path

from payments.api import payments, refunds

urlpatterns = [
    path("billing/payments", payments.Payments.as_view()),
    path("billing/payments/<id:id>", payments.OnePayment.as_view()),
    path("billing/payments/<id:id>/reverse", payments.PaymentReversal.as_view()),
    path("billing/refunds", refunds.Refunds.as_view()),
    path("billing/refunds/<id:id>/reverse", refunds.ReverseRefund.as_view()),
]
