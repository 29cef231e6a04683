from django.urls import path

from products.messaging.api import events, rates, usage

urlpatterns = [
    path("v1/billing/events", events.MessageEvents.as_view()),
    path("v1/billing/usage", usage.Usage.as_view()),
    path("v1/admin/pricing", rates.MessagePrices.as_view()),
    path("v1/admin/pricing/<id:id>", rates.OneMessagePrice.as_view()),
    path("v1/admin/pricing/<id:id>/correct", rates.MessagePriceCorrection.as_view()),
    path("v1/admin/operator-costs", rates.OperatorCosts.as_view()),
    path("v1/admin/operator-costs/<id:id>", rates.OneOperatorCost.as_view()),
    path("v1/admin/operator-costs/<id:id>/correct", rates.OperatorCostCorrection.as_view()),
]
