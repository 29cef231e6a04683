from django.urls import include, path

from products.ads.api import accounts, charges, credit_lines, invoices

_PUBLIC = [
    path("accounts", accounts.AdAccountsView.as_view()),
    path("accounts/<id:id>", accounts.OneAdAccountView.as_view()),
    path("accounts/<id:id>/add-funds", accounts.AdAccountFundsView.as_view()),
    path("accounts/<id:id>/top-ups", accounts.AdAccountTopUpView.as_view()),
    path("accounts/<id:id>/balance", accounts.AdAccountBalanceView.as_view()),
    path("accounts/<id:id>/threshold", accounts.AdAccountThresholdView.as_view()),
    path("charges", charges.AdChargesView.as_view()),
    path("charges/withdraw", charges.AdChargeWithdrawalView.as_view()),
    path("credit-lines/request", credit_lines.CreditRequestsView.as_view()),
    path("credit-lines/<id:advertiserId>", credit_lines.OneCreditLineView.as_view()),
    path("invoices", invoices.AdInvoicesView.as_view()),
    path("invoices/<id:id>", invoices.OneAdInvoiceView.as_view()),
    path("invoices/<id:id>/download", invoices.AdInvoiceDownloadView.as_view()),
]
_ADMIN = [
    path("accounts", accounts.AdAccountSearchView.as_view()),
    path("accounts/stats", accounts.AdAccountStatisticsView.as_view()),
    path("accounts/<id:id>/suspend", accounts.AdAccountSuspensionView.as_view()),
    path("accounts/<id:id>/reactivate", accounts.AdAccountReactivationView.as_view()),
    path("accounts/<id:id>/credit-limit", accounts.AdAccountLimitView.as_view()),
    path("accounts/<id:id>/payment-method", accounts.AdAccountPaymentMethodView.as_view()),
    path("charges", charges.AdChargeSearchView.as_view()),
    path("charges/stats", charges.AdChargeStatisticsView.as_view()),
    path("charges/analytics/by-advertiser", charges.TopAdvertisersView.as_view()),
    path("invoices", invoices.AdInvoiceSearchView.as_view()),
    path("invoices/stats", invoices.AdInvoiceStatisticsView.as_view()),
    path("invoices/regenerate", invoices.AdInvoiceRegenerationView.as_view()),
    path("invoices/<id:id>/mark-paid", invoices.AdInvoicePaymentView.as_view()),
]

urlpatterns = [path("api/v1/ads-billing/", include(_PUBLIC)), path("api/v1/admin/ads-billing/", include(_ADMIN))]
