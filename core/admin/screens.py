"""Screens: the admin's pages that belong to no model."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.template.response import TemplateResponse

from core.admin.permissions import MissingPermission

View = Callable[..., HttpResponseBase]


def screen(*permissions: str) -> Callable[[View], View]:
    """Open a view to staff who hold all of these permissions, and send visitors to the admin's login."""

    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **path: Any) -> HttpResponseBase:
            if not request.user.has_perms(permissions):
                raise MissingPermission(*permissions)
            return view(request, **path)

        return admin.site.admin_view(guarded)

    return guard


def render(request: HttpRequest, template: str, context: dict[str, Any]) -> TemplateResponse:
    request.current_app = admin.site.name
    return TemplateResponse(request, f"admin/duebook/{template}.html", admin.site.each_context(request) | context)
