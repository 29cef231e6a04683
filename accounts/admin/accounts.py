"""The accounts of every product, and the sources that resellers share."""

from typing import Any

from django.apps import apps
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.http import HttpRequest
from django.shortcuts import redirect

from accounts.models import Account, Source
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, text, url_of


@admin.register(Account)
class AccountAdmin(BaseAdmin):
    """Accounts of every product, for autocomplete and links. The detail page redirects to the product's own."""

    list_display = [
        text("Name", "name"),
        text("Kind", "kind"),
        text("External id", "external_id"),
        text("Currency", "currency_code"),
    ]
    list_filter = ["kind", "billing_hold", "currency_code"]
    search_fields = ["name", "external_id", "=id"]
    search_help_text = "Name, external id or id"
    empty_message = "Add a reseller, or import a file of them. Other accounts are opened on their own lists."
    ordering = ["name", "id"]

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        pages = [admin.site.get_model_admin(model) for model in product_models()]
        return super().has_view_permission(request) or any(page.has_view_permission(request) for page in pages)

    def change_view(self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None) -> Any:
        if request.method not in ("GET", "HEAD"):
            raise PermissionDenied
        id = self._find(request, object_id).id
        for model in product_models():
            if account := model._default_manager.filter(pk=id).first():
                query = request.GET.urlencode()
                return redirect(f"{url_of(account)}?{query}" if query else url_of(account))
        return super().change_view(request, object_id)


def product_models() -> list[type[Model]]:
    return [model for model in apps.get_models() if Account in model._meta.parents and admin.site.is_registered(model)]


@admin.register(Source)
class SourceAdmin(BaseAdmin):
    list_display = [
        text("Name", "name"),
        text("Status", lambda source: "Retired" if source.is_retired else "Active"),
        *CREATED,
    ]
    list_filter = ["is_retired"]
    search_fields = ["name", "=id"]
    empty_message = (
        "Add a source for each place that dealers' records come from. Then give it a price for each reseller."
    )
    ordering = ["name", "id"]
