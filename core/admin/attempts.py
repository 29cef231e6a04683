"""The admin as a door: who may try an action, and what comes of trying it."""

from django.http import HttpRequest, HttpResponseBase

from core.admin.actions import Action, Done, Shown
from core.errors import Refused
from core.stamp import Door, Stamp


def may(request: HttpRequest, action: type[Action]) -> bool:
    return action.permission is None or request.user.has_perm(action.permission)


def attempt(request: HttpRequest, form: Action) -> Done | Shown | HttpResponseBase | None:
    if form.is_valid():
        try:
            return form.perform(Stamp.now(request.user.get_username(), Door.ADMIN))
        except Refused as refusal:
            form.show_refusal(refusal)
    return None
