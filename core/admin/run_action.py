"""Runs an action's form: its permission, warnings, dry run, errors and approval."""

from contextlib import suppress

from django.contrib import admin
from django.db import OperationalError, connection
from django.http import HttpRequest, HttpResponseBase

from core.admin.actions import Action, InlineResult, Success
from core.admin.views import waiting_page
from core.context import Context, EntryPoint
from core.db.lock_waits import BUSY, is_busy
from core.db.transactions import rolled_back_if, service
from core.errors import NotReady, Refused
from core.needs_approval import NeedsApproval


def has_permission(request: HttpRequest, action: type[Action]) -> bool:
    return action.permission is None or request.user.has_perm(action.permission)


def run_action(request: HttpRequest, form: Action) -> Success | InlineResult | HttpResponseBase | None:
    form.user = request.user
    if form.is_valid():
        context = Context.now(request.user.get_username(), EntryPoint.ADMIN)
        try:
            warnings = form.find_warnings(context)
            if form.is_confirmed(warnings):
                form.warnings = warnings  # If the service refuses, the form stays confirmed.
                return _perform_or_request_approval(request, form, context)
            _dry_run(form, context=context)
            form.warnings = warnings
        except NotReady as delay:
            return waiting_page(request, delay)
        except Refused as refusal:
            form.show_refusal(refusal)
        except OperationalError as error:
            if not is_busy(error) or connection.in_atomic_block:  # Then the caller's transaction must end first.
                raise
            form.add_error(None, BUSY)
    return None


@service
def _dry_run(form: Action, *, context: Context) -> None:
    """Raise any error now, so that nobody confirms a form that then fails."""
    with rolled_back_if(True), suppress(NeedsApproval):
        form.perform(context)


def _perform_or_request_approval(
    request: HttpRequest, form: Action, context: Context
) -> Success | InlineResult | HttpResponseBase:
    try:
        return form.perform(context)
    except NeedsApproval as held:
        filed = held.file(context=context)
    may_see = admin.site.get_model_admin(type(filed)).has_view_permission(request)
    message = "Sent for approval. Nothing changes until a second person approves it."
    return Success(message, filed if may_see else None, is_warning=True)
