"""The admin's name, look and sidebar. Settings import this, so it imports no model."""

from typing import Any

from django.templatetags.static import static
from django.urls import reverse_lazy

_SIDEBAR = {
    "Billing": [
        ("Invoices", "invoicing.invoice", "receipt_long"),
        ("Credit notes", "invoicing.creditnote", "receipt"),
        ("Payments", "payments.payment", "payments"),
        ("Refunds", "payments.refund", "currency_exchange"),
        ("Credit", "invoicing.credit", "account_balance_wallet"),
        ("Charges", "invoicing.charge", "list_alt"),
        ("Runs", "invoicing.run", "play_circle"),
        ("Run results", "invoicing.runresult", "checklist"),
        ("Imports", "backoffice.import", "upload_file"),
        ("Parked messages", "events.parked", "local_parking"),
    ],
    "Books": [
        ("Journal", "ledger.entry", "menu_book"),
        ("Allocations", "invoicing.allocation", "call_split"),
        ("Reversals", "payments.reversal", "undo"),
        ("Corrections", "invoicing.correction", "edit_note"),
        ("Closed months", "ledger.closedmonth", "lock"),
        ("Verifications", "backoffice.verification", "fact_check"),
    ],
    "Resellers": [
        ("Resellers", "resellers.reseller", "storefront"),
        ("Dealers", "accounts.dealer", "store"),
        ("Sources", "accounts.source", "hub"),
        ("Prices", "pricing.price", "sell"),
        ("Missing prices", "resellers.missingprice", "report"),
        ("Daily usage", "usage.dailyusage", "bar_chart"),
        ("Usage rows", "usage.usagerow", "table_rows"),
    ],
    "Ads": [
        ("Ad accounts", "ads.adaccount", "campaign"),
        ("Credit requests", "ads.creditrequest", "approval"),
        ("Daily spend", "ads.dailyspend", "bar_chart"),
        ("Ad charges", "ads.adcharge", "ads_click"),
    ],
    "Messaging": [
        ("Messaging accounts", "messaging.messagingaccount", "sms"),
        ("Messaging invoices", "messaging.messaginginvoice", "picture_as_pdf"),
        ("Message prices", "messaging.messageprice", "sell"),
        ("Operator costs", "messaging.operatorcost", "cell_tower"),
        ("Hourly sums", "messaging.hourlysum", "bar_chart"),
        ("Messages", "messaging.message", "chat"),
    ],
    "Policies": [
        ("Policies", "policies.policy", "shield"),
        ("Queued payments", "policies.queuedpayment", "hourglass_top"),
    ],
    "Tokens": [
        ("Token holders", "tokens.holder", "token"),
        ("Token movements", "tokens.movement", "swap_vert"),
    ],
    "Settings": [
        ("Company details", "invoicing.letterhead", "domain"),
        ("Schedule", "django_celery_beat.periodictask", "schedule"),
        ("API keys", "accounts.apikey", "key"),
        ("Events", "events.event", "history"),
        ("Webhooks", "events.endpoint", "webhook"),
        ("Deliveries", "events.delivery", "outgoing_mail"),
        ("Users", "auth.user", "person"),
        ("Groups", "auth.group", "group"),
    ],
}


def _item(title: str, model: str, icon: str) -> dict[str, Any]:
    app, name = model.split(".")
    return {
        "title": title,
        "icon": icon,
        "link": reverse_lazy(f"admin:{app}_{name}_changelist"),
        "permission": lambda request: any(request.user.has_perm(f"{app}.{to}_{name}") for to in ("view", "change")),
    }


_HOME = {"title": "Home", "icon": "home", "link": reverse_lazy("admin:index")}
_REPORTS = {
    "title": "Reports",
    "icon": "monitoring",
    "link": reverse_lazy("reports"),
    "permission": lambda request: request.user.has_perm("ledger.view_entry"),
}
_RECONCILIATION = _item("Reconciliation", "payments.bankentry", "rule")
_RECONCILIATION["link"] = reverse_lazy("admin:reconciliation")

UNFOLD = {
    "SITE_TITLE": "Duebook",
    "SITE_HEADER": "Duebook",
    "SITE_SYMBOL": "menu_book",
    "SITE_URL": None,
    "STYLES": [lambda request: static("duebook/admin.css")],
    "DASHBOARD_CALLBACK": "backoffice.admin.home.fill_home_page",
    "SIDEBAR": {
        "navigation": [
            {"items": [_HOME, _RECONCILIATION, _REPORTS]},
            *({"title": title, "items": [_item(*item) for item in items]} for title, items in _SIDEBAR.items()),
        ]
    },
}
