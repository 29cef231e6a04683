"""The admin as a door: who may try an action, and what comes of trying it."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase

from core.admin.actions import Action, Done, Shown
from core.errors import NeedsApproval, Refused
from core.stamp import Door, Stamp


def may(request: HttpRequest, action: type[Action]) -> bool:
    return action.permission is None or request.user.has_perm(action.permission)


def attempt(request: HttpRequest, form: Action) -> Done | Shown | HttpResponseBase | None:
    if form.is_valid():
        try:
            return _do_or_ask(request, form, Stamp.now(request.user.get_username(), Door.ADMIN))
        except Refused as refusal:
            form.show_refusal(refusal)
    return None


def _do_or_ask(request: HttpRequest, form: Action, stamp: Stamp) -> Done | Shown | HttpResponseBase:
    try:
        return form.perform(stamp)
    except NeedsApproval as held:
        filed = held.file(stamp=stamp)
    may_see = admin.site.get_model_admin(type(filed)).has_view_permission(request)
    message = "Sent for approval. Nothing changes until a second person approves it."
    return Done(message, filed if may_see else None, is_warning=True)
