from typing import Any

from django import forms
from django.apps import apps
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils import timezone
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from accounts.models import Account, ApiKey, Source
from accounts.scopes import SCOPES
from accounts.services.api_keys import create_api_key, revoke_api_key
from core.admin.actions import Action, Done, Shown, on_list, on_record
from core.admin.columns import STAMP, badge, code, link, text, url_of
from core.admin.fields import Day, NewId, Pick
from core.admin.filters import picked
from core.admin.pages import Page
from core.calendar import ONE_DAY, start_of
from core.stamp import Stamp


@admin.register(Account)
class AnyAccountPage(Page):
    """The customers of every product, for pickers and links. Each opens on its own product's page."""

    list_display = [
        text("Name", "name"),
        text("Kind", "kind"),
        text("External id", "external_id"),
        text("Currency", "currency_code"),
    ]
    list_filter = ["kind", "billing_hold", "currency_code"]
    search_fields = ["name", "external_id", "=id"]
    search_help_text = "Name, external id or id"
    empty = "Add a reseller, or import a file of them. Other accounts are opened on their own lists."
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
class SourcePage(Page):
    list_display = [text("Name", "name"), *STAMP]
    search_fields = ["name", "=id"]
    empty = "Add a source for each place that dealers' records come from. Then give it a price for each reseller."
    ordering = ["name", "id"]


def _key_status(key: ApiKey) -> str:
    if key.revoked_at:
        return "Revoked"
    return "Expired" if key.expires_at and key.expires_at <= timezone.now() else "Active"


@admin.register(ApiKey)
class ApiKeyPage(Page):
    list_display = [
        text("Name", "name"),
        code("Starts with", "prefix"),
        link("Bound to", "account"),
        text("Scopes", lambda key: ", ".join(key.scopes)),
        code("Expires", "expires_at"),
        badge("Status", _key_status, tones={"Active": "good"}),
    ]
    facts = [code("Revoked", "revoked_at"), *STAMP]
    joins = ["account"]
    list_filter = [picked("account")]
    search_fields = ["name", "prefix"]
    empty = "Make an API key for each system that calls Duebook."
    ordering = ["-created_at"]


@on_list(ApiKey)
class MakeKey(Action):
    title = "Make an API key"
    permission = "accounts.add_apikey"
    explanation = "The key is shown once. Copy it then: Duebook keeps only its hash."

    id = NewId()
    name = forms.CharField(max_length=200)
    scopes = forms.MultipleChoiceField(
        choices=[(scope, f"{scope}: {grant}") for scope, grant in SCOPES.items()],
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
    )
    account_id = Pick(ApiKey, "account", label="Bound to", required=False, help_text="The only account that it sees.")
    expires_at = Day(label="Last day", required=False)

    def perform(self, stamp: Stamp) -> Shown:
        last_day = self.cleaned_data.pop("expires_at")
        _, token = create_api_key(
            **self.cleaned_data, expires_at=last_day and start_of(last_day + ONE_DAY), stamp=stamp
        )
        return Shown(secret=token)


@on_record(ApiKey)
class RevokeKey(Action):
    title = "Revoke"
    permission = "accounts.change_apikey"
    explanation = "The key stops working at once, and for good."

    @classmethod
    def suits(cls, record: ApiKey) -> bool:
        return not record.revoked_at

    def perform(self, stamp: Stamp) -> Done:
        revoke_api_key(key_id=self.record.id, stamp=stamp)
        return Done(f"Revoked {self.record}.")
