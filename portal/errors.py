"""What the portal says when a request fails."""

from typing import NamedTuple

from django.http import HttpResponse
from django.utils.translation import gettext as _

from core.api.errors import RETRY_SECONDS
from core.errors import NotReady, Refused, TooManyCalls


class Problem(NamedTuple):
    status: int
    title: str
    message: str


def problem_with(status: int) -> Problem:
    """Describe a failure of which only the status is known. A 403 is then a form that failed its CSRF check."""
    match status:
        case 403:
            words = _("This form has expired"), _("Go back, reload the page and try again. Cookies must be allowed.")
        case 404:
            words = _("Page not found"), _("There is nothing at this address.")
        case 429:
            words = _("Too many requests"), _("Please try again in a minute.")
        case 503:
            words = _("Not available just now"), _("Please try again in a minute.")
        case _ if status >= 500:
            words = _("Something went wrong"), _("The fault is on our side. Please try again later.")
        case _:
            words = _("This could not be done"), _("Nothing was changed.")
    return Problem(status, *words)


def problem_of(error: Refused) -> Problem:
    if isinstance(error, NotReady):
        return Problem(503, _("Your file is being prepared"), _("The download starts as soon as it is ready."))
    if error.status in (404, 429, 503):
        return problem_with(error.status)
    return Problem(error.status, _("This could not be done"), error.for_customer)


def say_when_to_retry(page: HttpResponse, error: Exception) -> None:
    if isinstance(error, TooManyCalls):
        page["Retry-After"] = error.wait
    elif page.status_code == 503:
        page["Retry-After"] = RETRY_SECONDS
    if isinstance(error, NotReady):
        page["Refresh"] = RETRY_SECONDS
