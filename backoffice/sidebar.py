"""The admin's sidebar. Each product declares its own lists in its `apps.py`."""

from typing import Any

from django.apps import apps
from django.db.models import Value
from django.http import HttpRequest
from django.urls import reverse_lazy

from accounts.product_config import ProductConfig, product_configs


def _screen(title: str, name: str, icon: str, *permissions: str) -> dict[str, Any]:
    return {
        "title": title,
        "icon": icon,
        "link": reverse_lazy(name),
        "permission": lambda request: request.user.has_perms(permissions),
    }


def _list(title: str, model: str, icon: str) -> dict[str, Any]:
    app, name = model.split(".")
    return {
        "title": title,
        "icon": icon,
        "link": reverse_lazy(f"admin:{app}_{name}_changelist"),
        "permission": lambda request: any(request.user.has_perm(f"{app}.{to}_{name}") for to in ("view", "change")),
    }


_MONTHLY_WORK = [  # In the order in which it is done.
    _screen("Home", "admin:index", "home"),
    _screen("Job monitor", "jobs", "monitor_heart", "invoicing.view_run"),
    _list("Imports", "backoffice.import", "upload_file"),
    _screen("Reconciliation", "admin:reconciliation", "rule", "payments.view_bankentry"),
    _list("Approvals", "approvals.request", "approval"),
    _screen("Close the month", "closing", "event_available", "ledger.view_closedmonth", "ledger.view_entry"),
    _screen("Reports", "reports", "monitoring", "ledger.view_entry"),
]

# Lists that a product adds to one of these groups go at its `...`, or else at its end.
_GROUPS: dict[str, list[Any]] = {
    "Billing": [
        ("Invoices", "invoicing.invoice", "receipt_long"),
        ("Payments", "payments.payment", "payments"),
        ("Credit notes", "invoicing.creditnote", "receipt"),
        ("Charges", "invoicing.charge", "list_alt"),
    ],
    "Runs and usage": [
        ("Runs", "invoicing.run", "play_circle"),
        ("Run results", "invoicing.runresult", "checklist"),
        ...,
        ("Sources", "accounts.source", "hub"),
        ("Daily usage", "usage.dailyusage", "bar_chart"),
        ("Usage rows", "usage.usagerow", "table_rows"),
        ("Parked messages", "events.parked", "local_parking"),
    ],
    "Credit and corrections": [
        ("Credit", "invoicing.credit", "account_balance_wallet"),
        ("Allocations", "invoicing.allocation", "call_split"),
        ("Collections", "payments.collection", "credit_card"),
        ("Refunds", "payments.refund", "currency_exchange"),
        ("Reversals", "payments.reversal", "undo"),
        ("Refund reversals", "payments.refundreversal", "redo"),
        ("Likely duplicates", "payments.likelyduplicate", "content_copy"),
        ("Corrections", "invoicing.correction", "edit_note"),
        ("Earlier credits", "invoicing.earliercredit", "difference"),
        ("Invoice queries", "invoicing.invoicequery", "help"),
    ],
    "Books and audit": [
        ("Journal", "ledger.entry", "menu_book"),
        ("Closed months", "ledger.closedmonth", "lock"),
        ("Exchange rates", "ledger.exchangerate", "euro"),
        ("Verifications", "backoffice.verification", "fact_check"),
        ...,
        ("Audit trail", "audit.change", "manage_search"),
    ],
    "Settings": [
        ("Company details", "invoicing.letterhead", "domain"),
        ("Schedule", "django_celery_beat.periodictask", "schedule"),
        ("Approval rules", "approvals.rule", "gavel"),
        ("API keys", "accounts.apikey", "key"),
        ("Events", "events.event", "history"),
        ("Webhooks", "events.endpoint", "webhook"),
        ("Deliveries", "events.delivery", "outgoing_mail"),
        ("Users", "auth.user", "person"),
        ("Groups", "auth.group", "group"),
    ],
}


def navigation(request: HttpRequest) -> list[dict[str, Any]]:
    products = product_configs()
    in_use = _in_use(products) or [each for each in products if each.is_main]
    first, *middle, last = _GROUPS
    main = [title for each in in_use if each.is_main for title in _own_groups(each)]
    others = [title for each in in_use for title in _own_groups(each)]
    groups: list[dict[str, Any]] = [{"items": _MONTHLY_WORK}]
    for title in dict.fromkeys([first, *main, *middle, *others, last]):
        lists = list(_GROUPS.get(title, ()))
        slot = lists.index(...) if ... in lists else len(lists)
        lists[slot : slot + 1] = [each for product in products for each in product.sidebar.get(title, ())]
        items = [_list(*each) for each in lists]
        groups.append({"title": title, "collapsible": title not in (first, *main), "items": items})
    unused = [lists for each in products if each not in in_use for lists in _own_groups(each).values()]
    items = [_list(*each) for lists in unused for each in lists]
    return [*groups, {"title": "Other products", "collapsible": True, "items": items}] if items else groups


def _own_groups(product: ProductConfig) -> dict[str, Any]:
    return {title: lists for title, lists in product.sidebar.items() if title not in _GROUPS}


def _in_use(products: list[ProductConfig]) -> list[ProductConfig]:
    """Return the products whose first list has a row. That list holds their accounts."""
    one, *more = (
        apps.get_model(lists[0][1])._default_manager.order_by().values_list(Value(each.label), flat=True)[:1]
        for each in products
        for lists in _own_groups(each).values()
    )
    labels = set(one.union(*more, all=True))
    return [each for each in products if each.label in labels]
