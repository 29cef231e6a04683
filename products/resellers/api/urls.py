from django.urls import path

from products.resellers.api import corrections, dealers, discounts, price_lists, prices, resellers, sources

urlpatterns = [
    path("resellers", resellers.ResellersView.as_view()),
    path("resellers/<id:id>", resellers.OneResellerView.as_view()),
    path("resellers/<id:id>/status", resellers.ResellerStatusView.as_view()),
    path("resellers/<id:id>/term", resellers.ResellerTermView.as_view()),
    path("billing/discounts", discounts.DiscountsView.as_view()),
    path("billing/discounts/<id:id>", discounts.OneDiscountView.as_view()),
    path("billing/discounts/<id:id>/end", discounts.DiscountEndView.as_view()),
    path("sources", sources.SourcesView.as_view()),
    path("sources/<id:id>", sources.OneSourceView.as_view()),
    path("dealers", dealers.DealersView.as_view()),
    path("dealers/<id:id>", dealers.OneDealerView.as_view()),
    path("dealers/<id:id>/status", dealers.DealerStatusView.as_view()),
    path("dealers/<id:id>/sources", dealers.DealerSourcesView.as_view()),
    path("dealers/<id:id>/sources/<id:sourceId>", dealers.OneDealerSourceView.as_view()),
    path("dealers/<id:id>/sources/<id:sourceId>/disable", dealers.DealerSourceDisablingView.as_view()),
    path("billing/price-lists", price_lists.PriceListsView.as_view()),
    path("billing/price-lists/<id:id>", price_lists.OnePriceListView.as_view()),
    path("resellers/<id:id>/price-list", price_lists.ResellerPriceListView.as_view()),
    path("billing/configuration", prices.PricesView.as_view()),
    path("billing/configuration/<id:id>", prices.OnePriceView.as_view()),
    path("billing/configuration/<id:id>/correct", corrections.PriceCorrectionView.as_view()),
    path("dealers/<id:id>/correct", corrections.DealerCorrectionView.as_view()),
    path("dealers/<id:id>/sources/<id:sourceId>/correct", corrections.SourceCorrectionView.as_view()),
    path("dealers/<id:id>/cancel", corrections.DealerCancellationView.as_view()),
    path("dealers/<id:id>/sources/<id:sourceId>/cancel", corrections.SourceCancellationView.as_view()),
    path("usage/transactions/withdraw", corrections.UsageWithdrawalView.as_view()),
]
