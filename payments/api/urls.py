from django.urls import path

from payments.api import payments, refunds
from payments.api.stripe_webhook import stripe_webhook

urlpatterns = [
    path("billing/payments", payments.PaymentsView.as_view()),
    path("billing/payments/<id:id>", payments.OnePaymentView.as_view()),
    path("billing/payments/<id:id>/reverse", payments.PaymentReversalView.as_view()),
    path("billing/refunds", refunds.RefundsView.as_view()),
    path("billing/refunds/<id:id>/reverse", refunds.ReverseRefundView.as_view()),
    path("billing/stripe/webhook", stripe_webhook),
]
