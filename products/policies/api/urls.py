from django.urls import path

from products.policies.api import accounts, payments

urlpatterns = [
    path("api/billing/accounts", accounts.PolicyAccounts.as_view()),
    path("api/billing/accounts/<path:accountId>/premium", accounts.PolicyPremium.as_view()),
    path("api/billing/accounts/<path:accountId>/billing-cycle", accounts.PolicyCycle.as_view()),
    path("api/billing/accounts/<path:accountId>/activate", accounts.PolicyActivation.as_view()),
    path("api/billing/accounts/<path:accountId>/suspend", accounts.PolicySuspension.as_view()),
    path("api/billing/accounts/<path:accountId>/close", accounts.PolicyClosure.as_view()),
    path("api/billing/accounts/<path:accountId>", accounts.OnePolicyAccount.as_view()),  # Last: an id may hold a slash.
    path("api/billing/payments", payments.PolicyPayments.as_view()),
    path("api/billing/payments/async", payments.QueuedPolicyPayments.as_view()),
    path("api/billing/payments/async/<id:id>", payments.OneQueuedPolicyPayment.as_view()),
    path("api/billing/events", payments.FundsEvents.as_view()),
]
