from django.urls import include, path

from products.ads.api import accounts, charges, credit_lines, invoices

_PUBLIC = [
    path("accounts", accounts.AdAccounts.as_view()),
    path("accounts/<id:id>", accounts.OneAdAccount.as_view()),
    path("accounts/<id:id>/add-funds", accounts.AdAccountFunds.as_view()),
    path("accounts/<id:id>/balance", accounts.AdAccountBalance.as_view()),
    path("accounts/<id:id>/threshold", accounts.AdAccountThreshold.as_view()),
    path("charges", charges.AdCharges.as_view()),
    path("charges/withdraw", charges.AdChargeWithdrawal.as_view()),
    path("credit-lines/request", credit_lines.CreditRequests.as_view()),
    path("credit-lines/<id:advertiserId>", credit_lines.OneCreditLine.as_view()),
    path("invoices", invoices.AdInvoices.as_view()),
    path("invoices/<id:id>", invoices.OneAdInvoice.as_view()),
    path("invoices/<id:id>/download", invoices.AdInvoiceDownload.as_view()),
]
_ADMIN = [
    path("accounts", accounts.AdAccountSearch.as_view()),
    path("accounts/stats", accounts.AdAccountStatistics.as_view()),
    path("accounts/<id:id>/suspend", accounts.AdAccountSuspension.as_view()),
    path("accounts/<id:id>/reactivate", accounts.AdAccountReactivation.as_view()),
    path("accounts/<id:id>/credit-limit", accounts.AdAccountLimit.as_view()),
    path("charges", charges.AdChargeSearch.as_view()),
    path("charges/stats", charges.AdChargeStatistics.as_view()),
    path("charges/analytics/by-advertiser", charges.TopAdvertisers.as_view()),
    path("invoices", invoices.AdInvoiceSearch.as_view()),
    path("invoices/stats", invoices.AdInvoiceStatistics.as_view()),
    path("invoices/regenerate", invoices.AdInvoiceRegeneration.as_view()),
    path("invoices/<id:id>/mark-paid", invoices.AdInvoicePayment.as_view()),
]

urlpatterns = [path("api/v1/ads-billing/", include(_PUBLIC)), path("api/v1/admin/ads-billing/", include(_ADMIN))]
