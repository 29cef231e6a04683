"""A reseller's dealers."""

from django.http import HttpResponse
from django.urls import path

from portal.pages import Visit, portal_page


@portal_page
def dealers(visit: Visit) -> HttpResponse:
    return visit.render("dealers", {"dealers": visit.account.dealers.order_by("name")[:50]})


urlpatterns = [path("/dealers", dealers, name="dealers")]
