"""Every address that staff can open, found in the URL map, so that a new page is tested without being listed."""

import re
from itertools import product

from django.contrib import admin
from django.contrib.admin.utils import quote
from django.urls import URLResolver, get_resolver

from accounts.models import Account
from backoffice.reports.page import REPORTS
from core.admin.actions import actions_of
from core.admin.columns import url_of_list

# Django's own: the way in and out, the pickers' search, and redirects to pages that are found anyway.
NOT_PAGES = re.compile(r"^admin/(login/|logout/|autocomplete/|r/.*)$|<path:object_id>/$|\(\?P<")
PUBLIC = re.compile(r"|admin|favicon\.ico|swagger|files/.*|portal.*|pay/.*|billing/stripe/webhook|(.*/)?health(/.*)?")
PARAMETER = re.compile(r"<(?:\w+:)?(\w+)>")


def routes(resolver=None, prefix=""):
    for entry in (resolver or get_resolver()).url_patterns:
        route = prefix + str(entry.pattern)
        yield from routes(entry, route) if isinstance(entry, URLResolver) else [(route, entry)]


def every_page():
    """Return each address, with the action that it runs or None."""
    models = {url_of_list(model): model for model in admin.site._registry}
    pages = {}
    for route, entry in routes():
        if NOT_PAGES.search(route) or PUBLIC.fullmatch(route) or hasattr(entry.callback, "cls"):  # The API has `cls`.
            continue
        model = next((model for url, model in models.items() if f"/{route}".startswith(url)), None)
        names = PARAMETER.findall(route)
        actions = {}
        if route.endswith("do/<slug:slug>/"):
            actions = {each.slug(): each for each in actions_of(model, for_record="object_id" in names)}
        for values in product(*(_values(name, route, model, actions) for name in names)):
            filled = dict(zip(names, values, strict=True))
            url = "/" + PARAMETER.sub(r"{\1}", route).format(**filled)
            pages[url] = actions.get(filled.get("slug")) or entry.default_args.get("action")
    return pages


def _values(name, route, model, actions):
    if name in ("object_id", "id") and model:
        record = model._default_manager.last()
        assert record, f"No story makes a {model.__name__}, so {route} cannot be opened."
        return [quote(str(record.pk))]
    if name == "slug" and model:
        return actions
    known = {"slug": REPORTS, "account_id": [Account.objects.first().id], "kind": ["prices"], "format": ["csv"]}
    assert name in known, f"Say here what {name} may be in {route}."
    return known[name]
