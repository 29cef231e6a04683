"""Letting browser apps on other origins call the API."""

from typing import Any

from corsheaders.middleware import CorsMiddleware
from django.conf import settings
from django.http import HttpRequest
from django.urls import Resolver404, resolve

from core.api.views import BaseView


class ApiCorsMiddleware(CorsMiddleware):
    """Only for the routes that take a bearer token. Pages that know a visitor by cookie stay closed."""

    def is_enabled(self, request: HttpRequest) -> bool:
        if not settings.CORS_ALLOWED_ORIGINS:
            return False
        try:
            view: Any = resolve(request.path_info).func
        except Resolver404:
            return False
        return issubclass(getattr(view, "view_class", object), BaseView)
