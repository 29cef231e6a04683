from django.urls import include, path

from portal.views import billing, dealers, details, login, pay

pages = [*login.urlpatterns, *billing.urlpatterns, *dealers.urlpatterns, *details.urlpatterns, *pay.urlpatterns]
urlpatterns = [path("portal", include((pages, "portal")))]
