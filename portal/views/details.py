"""The account's billing details, and the few that a customer may change."""

from django.http import HttpResponse
from django.urls import path

from accounts.address_lines import address_lines
from portal.pages import Visit, portal_page


@portal_page
def details(visit: Visit) -> HttpResponse:
    account = visit.account
    address = address_lines(account.postal_address) if account.postal_address else account.address.splitlines()
    return visit.render("details", {"account": account, "address": address})


urlpatterns = [path("/details", details, name="details")]
