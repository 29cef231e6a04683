"""The pages of two-step login, and the one that tells of a lock-out. None has a sidebar: its user may not be in yet."""

from base64 import b32encode
from datetime import timedelta
from textwrap import wrap
from typing import Any

import django_otp
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.http import url_has_allowed_host_and_scheme
from django_otp.plugins.otp_totp.models import TOTPDevice, default_key

from backoffice.login.devices import add_device, device_of, remove_device
from backoffice.login.forms import WRONG, CodeForm
from core.admin.screens import render, screen

# In the session, so that someone else who has the password is never shown the key that the user goes on to scan.
NEW_KEY = "new_totp_key"


@screen()
def ask_for_code(request: Any) -> HttpResponse:
    device, form = device_of(request.user), _form(request)
    if not device:
        return _go_on(request)
    if form.proves(device, request):
        return _let_in(request, device)
    return render(request, "login/code", {"title": "Type your code", "form": form})


@screen()
def two_step(request: Any) -> HttpResponse:
    device = device_of(request.user)
    return _switch_off(request, device) if device else _set_up(request)


def locked_out(request: HttpRequest, response: HttpResponse | None, credentials: Any = None) -> HttpResponse:
    minutes = settings.AXES_COOLOFF_TIME // timedelta(minutes=1)
    page = render(request, "login/locked_out", {"title": "Too many failed attempts", "minutes": minutes})
    page.status_code = 429
    return page.render()


def _set_up(request: Any) -> HttpResponse:
    import segno  # Slow to import.

    key, form = request.session.setdefault(NEW_KEY, default_key()), _form(request)
    if form.is_valid():
        if device := add_device(request.user, key=key, code=form.cleaned_data["code"]):
            messages.success(request, "Two-step login is on. From now on, you log in with your password and a code.")
            return _let_in(request, device)
        form.add_error("code", WRONG)
    draft = TOTPDevice(user=request.user, key=key)
    context = {
        "title": "Set up two-step login",
        "form": form,
        "picture": segno.make(draft.config_url).svg_data_uri(scale=4, light="white"),
        "key": " ".join(wrap(b32encode(draft.bin_key).decode(), 4)),
        "is_required": settings.DUEBOOK_REQUIRE_TOTP,
    }
    return render(request, "login/set_up", context)


def _switch_off(request: Any, device: TOTPDevice) -> HttpResponse:
    form = _form(request)
    if form.proves(device, request):
        remove_device(request.user)
        messages.warning(request, "Two-step login is off. The old entry in your app no longer works.")
        return _go_on(request)
    return render(request, "login/switch_off", {"title": "Two-step login is on", "form": form})


def _form(request: HttpRequest) -> CodeForm:
    return CodeForm(request.POST if request.method == "POST" else None)


def _let_in(request: HttpRequest, device: TOTPDevice) -> HttpResponse:
    request.session.pop(NEW_KEY, None)
    request.session.cycle_key()  # A copy of the cookie from before the code gains nothing by it.
    django_otp.login(request, device)
    return _go_on(request)


def _go_on(request: HttpRequest) -> HttpResponse:
    wanted = request.GET.get("next", "")
    is_ours = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, allowed_hosts=None)
    return redirect(wanted if is_ours else "admin:index")


urlpatterns = [
    path("login/code/", ask_for_code, name="login-code"),
    path("two-step/", two_step, name="two-step"),
]
