from django.urls import include, path

from portal.views import billing, costs, dealers, details, login, pay, prices, usage

pages = [url for each in (billing, costs, dealers, details, login, pay, prices, usage) for url in each.urlpatterns]
urlpatterns = [path("portal", include((pages, "portal")))]
