"""What the back office asks of a product. A product answers with a class `Hooks` in its `hooks.py`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import Model, QuerySet

from accounts.admin.account_page import Tab
from accounts.models import Account
from accounts.product_config import product_modules
from core.admin.columns import url_of_list
from core.calendar import Month
from core.context import Context
from core.verification import Difference
from invoicing.charges.due import find_due
from invoicing.product import Due
from product_kit.checklist import Item
from product_kit.recurring import Recurring


class Tile(NamedTuple):
    """Rows that wait for a person, counted on the home page."""

    title: str
    advice: str
    rows: QuerySet[Any]
    url: str

    @classmethod
    def filtered(cls, title: str, advice: str, model: type[Model], **filters: object) -> "Tile":
        """Return a tile for filters that mean the same in a query and in the URL of the model's list."""
        return cls(title, advice, model._default_manager.filter(**filters), url_of_list(model, **filters))


class BaseHooks:
    """Every hook is optional."""

    # An account's page.
    account_model: type[Account] | None = None  # Set it to give these accounts "Unbilled" and "Next invoice".
    tabs: Sequence[Tab] = ()

    def unbilled_so_far(self, account: Account, *, today: date) -> Due:
        """Return the unrecorded charges for "Unbilled". By default, what next month's first run would add."""
        return find_due(account, on=Month.of(today).next.first_day, for_run=True)

    # The home page and the job monitor.
    home_buttons: Sequence[type[Model]] = ()  # The buttons of these models' lists.
    first_steps: Sequence[tuple[str, type[Model]]] = ()  # For empty books. A step is done once its model has a row.

    def tiles(self) -> Iterable[Tile]:
        return ()

    def stopped_usage(self, account: Account, *, today: date) -> list[str]:
        """Describe the usage that has stopped arriving, for the preview of the next run."""
        return []

    def hourly(self, *, context: Context) -> None:
        """Catch up on work that an outage left undone."""

    # Closing a month.
    def uncharged(self, month: Month) -> Mapping[str, Mapping[UUID, str]]:
        """Name the accounts with service up to the month's end and no charge for it, under words like "Usage is"."""
        return {}

    def checklist_items(self, month: Month) -> Iterable[Item]:
        return ()

    # Reports.
    def recurring_revenue(self, *, first: Month, last: Month) -> Mapping[Account, Recurring]:
        """Return what each account's subscriptions cost in these months, in a constant number of statements."""
        return {}

    # Verification and backups.
    stored_files: Mapping[str, str] = {}  # By table, SQL for the files that it names. Its rows are `NamedFile`s.
    storage_channels: Collection[str] = ()  # The outbox channels that store those files.

    def remake_file(self, name: str) -> bool:
        """Store a lost file again, if it is this product's. Return whether it was."""
        return False

    def inherited(self, account_ids: Collection[UUID] | None) -> Iterable[Difference]:
        """Return what an earlier release billed wrongly for these accounts, or for all, and is not resolved."""
        return ()


@cache
def all_hooks() -> list[BaseHooks]:
    return [module.Hooks() for module in product_modules("hooks")]


def hooks_of(account: Account) -> BaseHooks | None:
    """Return the hooks whose `account_model` the account is an instance of."""
    return next((each for each in all_hooks() if each.account_model and isinstance(account, each.account_model)), None)


def accounts_of(rows: QuerySet[Any]) -> dict[UUID, str]:
    return dict(rows.values_list("account_id", "account__name").distinct())


def as_differences(rows: QuerySet[Any], account_ids: Collection[UUID] | None) -> list[Difference]:
    rows = rows if account_ids is None else rows.filter(account__in=account_ids)
    return [Difference(account_id=row.account_id, account_name=row.account.name, message=f"{row}.") for row in rows]
