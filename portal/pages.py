"""What every page of the portal shares: who is visiting, in which language, and the frame around it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

from django.conf import settings
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts.models import RESELLER, Account
from core.context import Context, EntryPoint
from invoicing.models import Letterhead
from portal.models import Session
from portal.sessions import COOKIE, find_session

M = TypeVar("M", bound=Model)
View = Callable[..., HttpResponseBase]


def is_on() -> bool:
    return bool(settings.DUEBOOK_PORTAL and settings.DUEBOOK_PUBLIC_URL)


@dataclass(frozen=True)
class Visit:
    request: HttpRequest
    session: Session
    context: Context

    @property
    def account(self) -> Account:
        return self.session.account

    @property
    def may_manage(self) -> bool:
        """Whether it may change its dealers and its billing details."""
        return self.account.self_service and not self.session.is_preview

    def find(self, rows: QuerySet[M], id: object, *, account: str = "account_id") -> M:
        """Another account's row is as unknown as one that does not exist."""
        if row := rows.filter(pk=id, **{account: self.account.id}).first():
            return row
        raise Http404

    def render(self, template: str, values: dict[str, Any], *, status: int = 200) -> HttpResponse:
        return show(self.request, template, {"visit": self, "menu": self._menu(), **values}, status=status)

    def _menu(self) -> list[dict[str, object]]:
        of_resellers = {"dealers": _("Dealers"), "costs": _("Costs"), "usage": _("Usage"), "prices": _("Prices")}
        titles = {"home": _("Overview"), "invoices": _("Invoices"), "statement": _("Statement")}
        titles |= (of_resellers if self.account.kind == RESELLER else {}) | {"details": _("Billing details")}
        urls = {name: reverse(f"portal:{name}") for name in titles}
        here = max((url for url in urls.values() if self.request.path.startswith(url)), key=len, default="")
        return [{"title": titles[name], "url": url, "is_current": url == here} for name, url in urls.items()]


def show(request: HttpRequest, template: str, values: dict[str, Any], *, status: int = 200) -> HttpResponse:
    """Render a page in the active language. It needs no session."""
    company = Letterhead.newest_first().defer("logo").first()
    return render(request, f"portal/{template}.html", {"company": company, **values}, status=status)


def portal_page(view: View) -> View:
    """Give a view its `Visit`, in the account's language. Without a session, the visitor is sent to log in."""

    @wraps(view)
    def respond(request: HttpRequest, **path: Any) -> HttpResponseBase:
        if not is_on():
            raise Http404
        now = timezone.now()
        if not (session := find_session(request.COOKIES.get(COOKIE, ""), now=now)):
            return redirect("portal:login")
        actor = session.address or session.created_by
        context = Context(actor=actor, entry_point=EntryPoint.PORTAL, at=now, bound_to=session.account_id)
        with translation.override(session.account.language):
            return view(Visit(request, session, context), **path)

    return respond
