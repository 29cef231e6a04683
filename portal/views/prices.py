from django.http import HttpResponse
from django.urls import path

from portal.pages import Visit, portal_page


@portal_page
def prices(visit: Visit) -> HttpResponse:
    return visit.render("base", {})


urlpatterns = [path("/prices", prices, name="prices")]
