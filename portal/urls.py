from django.urls import include, path

from portal.views import billing, dealers, login, pay

pages = [*login.urlpatterns, *billing.urlpatterns, *dealers.urlpatterns, *pay.urlpatterns]
urlpatterns = [path("portal", include((pages, "portal")))]
