"""Paths that work with and without a trailing slash, and ids in any letter case."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.urls.converters import UUIDConverter

from core.api.errors import is_admin


class IdConverter(UUIDConverter):
    regex = UUIDConverter.regex.replace("a-f", "a-fA-F")


def ignore_trailing_slash(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware. A redirect would make many clients drop the body or the token."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if not is_admin(request):
            request.path_info = request.path_info.removesuffix("/") or "/"
        return respond(request)

    return middleware
