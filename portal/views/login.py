"""Logging in and out, and the logo. These need no session."""

from ipaddress import ip_network

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils import translation
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from backoffice.login.lock_out import address_of
from core.context import Context, EntryPoint
from core.errors import TooManyCalls
from core.workers.queue import enqueue_each
from invoicing.models import Letterhead
from portal.links import MINUTES, accounts_of, find_link, was_used_for
from portal.pages import show
from portal.services.request_link import request_link
from portal.services.use_link import use_link
from portal.sessions import COOKIE, COOKIE_PATH, end_session, find_session, redirect_home
from portal.tasks import mail_links


class AddressForm(forms.Form):
    email = forms.EmailField(max_length=254, widget=forms.EmailInput({"autocomplete": "email"}))


@require_http_methods(["GET", "HEAD", "POST"])
def log_in(request: HttpRequest) -> HttpResponse:
    form = AddressForm(request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return show(request, "login", {"form": form}, status=400 if form.is_bound else 200)
    try:
        link = request_link(address=form.cleaned_data["email"], client=_network_of(request), context=_anonymous())
    except TooManyCalls as limit:
        error = _("Too many links were asked for. Use one that you were sent, or try again later.")
        page = show(request, "login", {"form": AddressForm(), "error": error}, status=429)
        page["Retry-After"] = limit.wait
        return page
    enqueue_each(mail_links, [str(link.id)])
    return show(request, "link_sent", {"minutes": MINUTES})


@require_http_methods(["GET", "HEAD", "POST"])
def enter(request: HttpRequest) -> HttpResponse:
    """Only a POST spends the link, because mail scanners open links."""
    context = _anonymous()
    token = request.POST.get("token") or request.GET.get("token", "")
    link = find_link(token, now=context.at)
    if not link or not (accounts := accounts_of(link)):
        session = find_session(request.COOKIES.get(COOKIE, ""), now=context.at)
        is_second_click = session and was_used_for(token, session.account_id)
        return redirect("portal:home") if is_second_click else _dead_link(request)
    choice = request.POST.get("account", str(accounts[0].id) if len(accounts) == 1 else "")
    account = next((each for each in accounts if str(each.id) == choice), None)
    if request.method != "POST" or not account:
        with translation.override(accounts[0].language):
            return show(request, "enter", {"token": token, "choices": accounts if len(accounts) > 1 else []})
    if not (cookie := use_link(link, account=account, context=context)):
        return _dead_link(request)
    end_session(request.COOKIES.get(COOKIE, ""))
    return redirect_home(cookie)


@require_POST
def log_out(request: HttpRequest) -> HttpResponse:
    end_session(request.COOKIES.get(COOKIE, ""))
    response = redirect("portal:login")
    response.delete_cookie(COOKIE, path=COOKIE_PATH, samesite="Lax")
    return response


@require_safe
def logo(request: HttpRequest) -> HttpResponse:
    picture = bytes(Letterhead.newest_first().values_list("printed_logo", flat=True).first() or b"")
    if not picture:
        raise Http404
    return HttpResponse(picture, content_type="image/png" if picture.startswith(b"\x89PNG") else "image/jpeg")


def _dead_link(request: HttpRequest) -> HttpResponse:
    error = _("This link has expired or has been used. Ask for a new one.")
    return show(request, "login", {"form": AddressForm(), "error": error}, status=410)


def _anonymous() -> Context:
    return Context.now("A visitor", EntryPoint.PORTAL)


def _network_of(request: HttpRequest) -> str:
    """One IPv6 client commands a whole /64."""
    address = address_of(request) or "unknown"
    is_ipv6 = ":" in address and not address.startswith("::")  # Such as ::ffff:192.0.2.1, which is IPv4.
    return str(ip_network((address, 64), strict=False)) if is_ipv6 else address


urlpatterns = [
    path("/login", log_in, name="login"),
    path("/enter", enter, name="enter"),
    path("/logout", log_out, name="logout"),
    path("/logo", logo, name="logo"),
]
