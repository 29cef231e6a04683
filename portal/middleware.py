"""What every page for customers shares: the portal's switch, the browser's language, error pages and headers."""

import logging
from collections.abc import Callable
from urllib.parse import urlsplit

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.cache import add_never_cache_headers

from core.db.lock_waits import is_busy
from core.db.outages import is_transient
from core.errors import Refused
from portal.access import is_on
from portal.errors import problem_of, problem_with, say_when_to_retry
from portal.pages import Page, show

logger = logging.getLogger(__name__)

_PORTAL, _PAYMENT_LINKS = "/portal/", "/pay/"  # Payment links also work while the portal is off.
_POLICY = "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; frame-ancestors 'none'"
_CHECKOUT = "https://checkout.stripe.com"


class PortalMiddleware:
    def __init__(self, respond: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.respond = respond

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if not _is_under(request, _PORTAL, _PAYMENT_LINKS):
            return self.respond(request)
        if _is_under(request, _PORTAL) and not is_on():
            raise Http404
        with translation.override(translation.get_language_from_request(request)):
            response = self.respond(request)
            if response.status_code >= 400 and not isinstance(response, Page):
                _reword(request, response)
        add_never_cache_headers(response)
        response["Referrer-Policy"] = "same-origin"  # With no-referrer, a form's Origin is null, and fails CSRF.
        response["X-Robots-Tag"] = "noindex"
        if response.get("Content-Type", "").startswith("text/html"):  # It would stop a browser's PDF viewer.
            response["Content-Security-Policy"] = f"{_POLICY}; form-action 'self' {_checkout_origin()}"
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """Turn a refusal, a lock timeout or an outage into a page. Django logs any other error, and answers 500."""
        if not _is_under(request, _PORTAL, _PAYMENT_LINKS):
            return None
        if isinstance(error, Refused):
            page: HttpResponse = show(request, "error", problem_of(error)._asdict(), status=error.status)
        elif is_busy(error) or is_transient(error):
            logger.warning("Could not serve a page of the portal: %s", error)
            page = HttpResponse(status=503)
        else:
            return None
        say_when_to_retry(page, error)
        return page


def _is_under(request: HttpRequest, *prefixes: str) -> bool:
    return f"{request.path_info}/".startswith(prefixes)


def _reword(request: HttpRequest, response: HttpResponseBase) -> None:
    """Replace an error page that was written for staff or programs. It reads nothing, as the database may be down."""
    if isinstance(response, HttpResponse):
        with translation.override(getattr(request, "LANGUAGE_CODE", translation.get_language())):
            values = problem_with(response.status_code)._asdict() | {"in_portal": _is_under(request, _PORTAL)}
            response.content = render_to_string("portal/error.html", values)
        response["Content-Type"], response["Content-Length"] = "text/html; charset=utf-8", len(response.content)


def _checkout_origin() -> str:
    """Browsers apply form-action to redirects too. A stand-in for Stripe serves its own Checkout."""
    stand_in = urlsplit(settings.DUEBOOK_STRIPE_API_BASE)
    return f"{_CHECKOUT} {stand_in.scheme}://{stand_in.netloc}" if stand_in.netloc else _CHECKOUT
