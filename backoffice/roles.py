"""The ready-made roles. Each is a group, and may do all that the one before it may. docs/access.md has the table."""

from dataclasses import dataclass
from typing import Any

from django.apps import apps as installed_apps
from django.db import transaction


@dataclass(frozen=True)
class Role:
    id: int  # Its group's. A sequence gives no negative id, so a group that a user made is never taken for it.
    name: str
    summary: str
    permissions: frozenset[str]


def _permissions(verbs: str, /, **models_by_app: str) -> frozenset[str]:
    return frozenset(
        f"{app}.{verb}_{model}"
        for app, models in models_by_app.items()
        for model in models.split()
        for verb in verbs.split()
    )


VIEWER = Role(
    -1,
    "Viewer",
    "reads and downloads",
    _permissions(
        "view",
        accounts="account dealer source",
        ads="adaccount adcharge creditrequest dailyspend",
        approvals="request",
        audit="change",
        backoffice="import verification",
        events="delivery event parked",
        invoicing="allocation charge correction credit creditnote earliercredit invoice letterhead run runresult",
        ledger="closedmonth entry",
        messaging="hourlysum inheritedrating message messageprice messagingaccount messaginginvoice operatorcost",
        payments="bankentry likelyduplicate payment refund refundreversal reversal",
        policies="policy queuedpayment",
        pricing="price",
        resellers="inheriteddifference missingprice reseller",
        tokens="holder movement",
        usage="dailyusage usagerow",
    ),
)

CLERK = Role(
    -2,
    "Clerk",
    "does the daily work",
    VIEWER.permissions
    | _permissions(
        "add change",
        accounts="dealer source",
        ads="adaccount",
        messaging="messageprice operatorcost",
        policies="policy",
        pricing="price",
        resellers="reseller",
    )
    | _permissions(
        "add",
        approvals="request",
        backoffice="import verification",
        events="delivery",
        invoicing="allocation charge creditnote dispute invoice run",
        payments="payment refund refundreversal reversal",
        usage="usagerow",
    )
    | _permissions("change", accounts="account", events="parked", messaging="messagingaccount", payments="bankentry"),
)

CONTROLLER = Role(
    -3,
    "Controller",
    "also corrects, approves and closes",
    CLERK.permissions
    | _permissions("add", invoicing="correction void", ledger="closedmonth", tokens="movement")
    | _permissions("change", ads="creditrequest", ledger="ledgercode")
    | _permissions("decide", approvals="request"),
)

ADMINISTRATOR = Role(
    -4,
    "Administrator",
    "also manages users and settings",
    CONTROLLER.permissions
    | _permissions("view add change", accounts="apikey", auth="user", events="endpoint")
    | _permissions(
        "view add change delete", auth="group", django_celery_beat="crontabschedule intervalschedule periodictask"
    )
    | _permissions("view change", approvals="rule")
    | _permissions("add", invoicing="letterhead"),
)

ROLES = [VIEWER, CLERK, CONTROLLER, ADMINISTRATOR]
ROLE_IDS = [role.id for role in ROLES]


def keep_roles_in_step(*, apps: Any = installed_apps, **_: Any) -> None:
    """After `migrate`: make each role's group if it is missing, and give it exactly the role's permissions."""
    try:
        groups, permissions = (apps.get_model("auth", name).objects for name in ("Group", "Permission"))
    except LookupError:  # Only some apps were migrated.
        return
    rows = permissions.values_list("content_type__app_label", "codename", "id")
    ids = {f"{app}.{codename}": id for app, codename, id in rows}
    with transaction.atomic():
        for role in ROLES:
            name = role.name
            while groups.filter(name=name).exclude(id=role.id).exists():
                name += " (built in)"
            group, _is_new = groups.update_or_create(id=role.id, defaults={"name": name})
            group.permissions.set([ids[each] for each in role.permissions & ids.keys()])
