from django.http import HttpResponse
from django.urls import path

from portal.pages import Visit, portal_page


@portal_page
def frame(visit: Visit) -> HttpResponse:
    return visit.render("base", {})


urlpatterns = [
    path("", frame, name="home"),
    path("/invoices", frame, name="invoices"),
    path("/statement", frame, name="statement"),
]
