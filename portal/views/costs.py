from django.http import HttpResponse
from django.urls import path

from portal.pages import Visit, portal_page


@portal_page
def costs(visit: Visit) -> HttpResponse:
    return visit.render("base", {})


urlpatterns = [path("/costs", costs, name="costs")]
