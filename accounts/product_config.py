"""What a product declares in its `apps.py`. It is plain data, which any app can read as soon as Django starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from importlib import import_module
from types import ModuleType
from typing import Literal, NamedTuple

from django.apps import AppConfig, apps
from django.utils.module_loading import module_has_submodule

RoleName = Literal["Viewer", "Clerk", "Controller", "Administrator"]


@dataclass(frozen=True, kw_only=True)
class ChargeTypeInfo:
    """A type of charge, and the ledger account that takes its revenue."""

    name: str  # As it is stored, and as the API shows it.
    title: str  # In the admin's filter.
    label: str  # Within a sentence: "Credit on advertising". Mark it with `gettext_noop`, for credit notes.
    revenue_code: str = ""  # The default code of its ledger account. A type that earns nothing has none.
    revenue_name: str = ""  # After "Revenue: ". By default, the label.
    due_from: Literal["service_start", "service_end", "billing_day"] = "service_start"  # When it may first be billed.
    sets_cycle: bool = False  # Whether an invoice for a range of days shows the service dates instead of that range.
    rank: int = 100  # Sorts an invoice's lines. The API accepts a type's position for its name, so new types go last.


class ScheduledJob(NamedTuple):
    name: str
    task: str
    purpose: str  # Shown in the job monitor.
    when: timedelta | Mapping[str, int | str]  # An interval, or crontab fields. The default is the billing hour.


class ProductConfig(AppConfig):
    """Subclass it in a product's `apps.py`. docs/engineers/adding-a-product.md walks through an example."""

    default = False

    charge_types: Sequence[ChargeTypeInfo] = ()
    scopes: Mapping[str, str] = {}  # Each API scope, and what it allows.
    urls: Sequence[str] = ()  # Modules with `urlpatterns`.
    has_busy_routes: bool = False  # Whether its routes are matched before all others.
    not_found_views: Mapping[str, str] = {}  # By path prefix, the view that answers an unknown path.
    sidebar: Mapping[str, Sequence[tuple[str, str, str]]] = {}  # By group: titles, models and icons, accounts first.
    is_main: bool = False  # Whether its sidebar groups come first, and stay open.
    permissions: Mapping[RoleName, Sequence[str]] = {}  # Codenames. Each role also gets those of the roles below it.
    jobs: Sequence[ScheduledJob] = ()

    def __init_subclass__(cls) -> None:
        cls.default = True  # So Django picks the subclass, and not this class, which `apps.py` imports too.


def product_configs() -> list[ProductConfig]:
    return [config for config in apps.get_app_configs() if isinstance(config, ProductConfig)]


def product_modules(name: str) -> list[ModuleType]:
    """Import and return the module of this name from each product that has one."""
    return [
        import_module(f"{each.name}.{name}") for each in product_configs() if module_has_submodule(each.module, name)
    ]
