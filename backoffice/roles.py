"""The built-in roles. Each is a group that includes the one before it. See docs/finance/controls.md."""

from dataclasses import dataclass
from typing import Any

from django.apps import apps as installed_apps
from django.db import transaction

from accounts.product_config import RoleName, product_configs


@dataclass(frozen=True)
class Role:
    id: int  # The group's id. It is negative, so it never clashes with a group that a user creates.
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


def _from_products(role: RoleName) -> frozenset[str]:
    return frozenset(f"{each.label}.{name}" for each in product_configs() for name in each.permissions.get(role, ()))


VIEWER = Role(
    -1,
    "Viewer",
    "reads and downloads",
    _from_products("Viewer")
    | _permissions(
        "view",
        accounts="account dealer source",
        approvals="request",
        audit="change",
        backoffice="import verification",
        events="delivery event parked",
        invoicing="allocation charge correction credit creditnote earliercredit invoice invoicequery letterhead run "
        "runresult",
        ledger="closedmonth entry exchangerate",
        payments="bankentry collection likelyduplicate payment refund refundreversal reversal",
        pricing="discount price pricelist",
        usage="dailyusage usagerow",
    ),
)

CLERK = Role(
    -2,
    "Clerk",
    "does the daily work",
    VIEWER.permissions
    | _from_products("Clerk")
    | _permissions(
        "add change",
        accounts="dealer source",
        pricing="price",
    )
    | _permissions(
        "add",
        approvals="request",
        backoffice="import verification",
        events="delivery",
        invoicing="allocation charge creditnote dispute invoice run",
        ledger="exchangerate",
        payments="payment refund refundreversal reversal",
        usage="usagerow",
    )
    | _permissions(
        "change", accounts="account", events="parked", invoicing="invoicequery", payments="bankentry collection"
    ),
)

CONTROLLER = Role(
    -3,
    "Controller",
    "also corrects, approves and closes",
    CLERK.permissions
    | _from_products("Controller")
    | _permissions("add", invoicing="correction void", ledger="closedmonth")
    | _permissions("change", ledger="ledgercode")
    | _permissions("decide", approvals="request"),
)

ADMINISTRATOR = Role(
    -4,
    "Administrator",
    "also manages users and settings",
    CONTROLLER.permissions
    | _from_products("Administrator")
    | _permissions("view add change", accounts="apikey", auth="user", events="endpoint")
    | _permissions(
        "view add change delete", auth="group", django_celery_beat="crontabschedule intervalschedule periodictask"
    )
    | _permissions("view change", approvals="rule")
    | _permissions("add", invoicing="letterhead"),
)

ROLES = [VIEWER, CLERK, CONTROLLER, ADMINISTRATOR]
ROLE_IDS = [role.id for role in ROLES]


def sync_roles(*, apps: Any = installed_apps, **_: Any) -> None:
    """After `migrate`: create each role's group if it is missing, and give it exactly the role's permissions."""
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
