"""Pages that only a reseller has."""

from functools import wraps
from typing import Any

from django.http import Http404, HttpResponseBase

from accounts.models import RESELLER
from portal.pages import View, Visit, portal_page


def reseller_page(view: View) -> View:
    @portal_page
    @wraps(view)
    def respond(visit: Visit, **path: Any) -> HttpResponseBase:
        if visit.account.kind != RESELLER:
            raise Http404
        return view(visit, **path)

    return respond
