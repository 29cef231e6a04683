from django.urls import include, path

from portal.views import billing, costs, dealers, details, login, pay, prices, top_up, usage

pages = [url for each in (billing, costs, dealers, details, login, prices, top_up, usage) for url in each.urlpatterns]
urlpatterns = [path("portal", include((pages, "portal"))), path("pay/", include((pay.urlpatterns, "pay")))]
