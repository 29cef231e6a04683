from django.urls import path

from products.resellers.api import corrections, dealers, prices, resellers, sources

urlpatterns = [
    path("resellers", resellers.Resellers.as_view()),
    path("resellers/<id:id>", resellers.OneReseller.as_view()),
    path("resellers/<id:id>/status", resellers.ResellerStatus.as_view()),
    path("sources", sources.Sources.as_view()),
    path("sources/<id:id>", sources.OneSource.as_view()),
    path("dealers", dealers.Dealers.as_view()),
    path("dealers/<id:id>", dealers.OneDealer.as_view()),
    path("dealers/<id:id>/status", dealers.DealerStatus.as_view()),
    path("dealers/<id:id>/sources", dealers.DealerSources.as_view()),
    path("dealers/<id:id>/sources/<id:sourceId>", dealers.OneDealerSource.as_view()),
    path("dealers/<id:id>/sources/<id:sourceId>/disable", dealers.DealerSourceDisabling.as_view()),
    path("billing/configuration", prices.Prices.as_view()),
    path("billing/configuration/<id:id>", prices.OnePrice.as_view()),
    path("billing/configuration/<id:id>/correct", corrections.PriceCorrection.as_view()),
    path("dealers/<id:id>/correct", corrections.DealerCorrection.as_view()),
    path("dealers/<id:id>/sources/<id:sourceId>/correct", corrections.SourceCorrection.as_view()),
    path("dealers/<id:id>/cancel", corrections.DealerCancellation.as_view()),
    path("dealers/<id:id>/sources/<id:sourceId>/cancel", corrections.SourceCancellation.as_view()),
    path("usage/transactions/withdraw", corrections.UsageWithdrawal.as_view()),
]
