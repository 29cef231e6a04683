"""What every page of the portal shares: who is visiting, in which language, and the frame around it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts.models import RESELLER, Account
from core.api.rate_limit import count_call
from core.context import Context, EntryPoint
from core.errors import Forbidden, Refused
from invoicing.models import Letterhead
from portal.errors import problem_of, problem_with, say_when_to_retry
from portal.models import Session
from portal.sessions import COOKIE, find_session
from products.ads.services.top_up import can_top_up

M = TypeVar("M", bound=Model)
View = Callable[..., HttpResponseBase]


class Page(HttpResponse):
    """A page in the portal's own words. The middleware rewords any other response that is an error."""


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

    def count_costly_call(self) -> None:
        """Count a file or a preview against the account's limit. Forms, and requests with a `format`, always are."""
        visitors = "preview" if self.session.is_preview else "portal"
        count_call(f"{visitors} {self.account.id}", is_costly=True, now=self.context.at)

    def render(self, template: str, values: dict[str, Any], *, status: int = 200) -> HttpResponse:
        return show(self.request, template, {"visit": self, "menu": self._menu(), **values}, status=status)

    def _menu(self) -> list[dict[str, object]]:
        of_resellers = {"dealers": _("Dealers"), "costs": _("Costs"), "usage": _("Usage"), "prices": _("Prices")}
        titles = {"home": _("Overview"), "invoices": _("Invoices"), "statement": _("Statement")}
        titles |= {"top-up": _("Add funds")} if can_top_up(self.account) else {}
        titles |= (of_resellers if self.account.kind == RESELLER else {}) | {"details": _("Billing details")}
        urls = {name: reverse(f"portal:{name}") for name in titles}
        here = max((url for url in urls.values() if self.request.path.startswith(url)), key=len, default="")
        return [{"title": titles[name], "url": url, "is_current": url == here} for name, url in urls.items()]


def show(request: HttpRequest, template: str, values: dict[str, Any], *, status: int = 200) -> HttpResponse:
    """Render a page in the active language. It needs no session."""
    company = Letterhead.newest_first().defer("logo").first()
    return Page(render_to_string(f"portal/{template}.html", {"company": company, **values}, request), status=status)


def portal_page(view: View) -> View:
    """Give a view its `Visit`, in the account's language. Without a session, the visitor is sent to log in.

    A preview can only read, and a refusal becomes a page.
    """

    @wraps(view)
    def respond(request: HttpRequest, **path: Any) -> HttpResponseBase:
        now = timezone.now()
        if not (session := find_session(request.COOKIES.get(COOKIE, ""), now=now)):
            return redirect("portal:login")
        actor = session.address or session.created_by
        context = Context(actor=actor, entry_point=EntryPoint.PORTAL, at=now, bound_to=session.account_id)
        request.LANGUAGE_CODE = session.account.language  # For the middleware's error pages.
        with translation.override(session.account.language):
            return _answer(view, Visit(request, session, context), path)

    return respond


def _answer(view: View, visit: Visit, path: dict[str, Any]) -> HttpResponseBase:
    is_change = visit.request.method not in ("GET", "HEAD")
    try:
        if is_change and visit.session.is_preview:
            raise Forbidden(_("You are viewing as the customer. Nothing can be changed."))
        if is_change or "format" in path or "format" in visit.request.GET:
            visit.count_costly_call()
        return view(visit, **path)
    except Http404:
        return visit.render("error", problem_with(404)._asdict(), status=404)
    except Refused as refusal:
        page = visit.render("error", problem_of(refusal)._asdict(), status=refusal.status)
        say_when_to_retry(page, refusal)
        return page
