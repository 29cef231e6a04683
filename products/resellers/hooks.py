"""What resellers add to the back office."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from uuid import UUID

from django.db.models import Count, Max, Min, Sum
from django.http import HttpRequest

from accounts.admin.account_page import Tab
from accounts.models import Account, Dealer
from core.admin.actions import InlineResult
from core.admin.columns import count, url_of_list
from core.calendar import Month
from core.context import Context
from core.verification import Difference
from invoicing.charges.due import find_due
from invoicing.product import Due
from invoicing.values import ChargeType
from pricing.models import Price
from product_kit.account_tabs import lists_tab, usage_by_month
from product_kit.checklist import Finding, Item, counted, passed
from product_kit.hooks import BaseHooks, Tile, accounts_of, as_differences
from product_kit.recurring import Recurring
from products.resellers.admin.contract.tab import contract_tab
from products.resellers.admin.inherited import OPEN
from products.resellers.admin.prices import price_timelines
from products.resellers.billing.due import with_uncharged_fees, with_uncharged_top_ups
from products.resellers.models import (
    KIND,
    UNNAMED_DEALERS,
    InheritedDifference,
    MissingPrice,
    Reseller,
    Status,
    dealers_having,
)
from products.resellers.recurring.loading import load_recurring
from products.resellers.services.clean_up import announce_ends
from usage.models import DailyUsage, MonthlyUsage


def records_by_month(request: HttpRequest, account: Account) -> InlineResult:
    columns = [count("Records", "records"), count("Records charged", "counted")]
    sums = {"records": Sum("quantity"), "counted": Sum("charged_quantity")}
    return usage_by_month(account, DailyUsage.objects.all(), "day", columns, sums, ChargeType.USAGE)


class Hooks(BaseHooks):
    account_model = Reseller
    tabs = [
        Tab("Contract", "pricing.view_price", contract_tab, (Reseller,)),
        Tab("Dealers", "accounts.view_dealer", lists_tab(Dealer), (Reseller,)),
        Tab("Prices", "pricing.view_price", price_timelines, (Reseller,)),
        Tab("Usage", "usage.view_dailyusage", records_by_month, (Reseller,)),
    ]
    home_buttons = [Reseller, Dealer]
    first_steps = [("Add a reseller", Reseller), ("Give it prices", Price), ("Add a dealer", Dealer)]

    def unbilled_so_far(self, account: Account, *, today: date) -> Due:
        """Next month's subscriptions are not owed yet."""
        return find_due(account, on=today, for_run=False)

    def tiles(self) -> Iterator[Tile]:
        missing = MissingPrice.objects.filter(MissingPrice.first_of_each())
        yield Tile("Missing prices", "Add the price", missing, url_of_list(MissingPrice))
        unnamed = Dealer.objects.filter(UNNAMED_DEALERS)
        yield Tile("Dealers without a name", "Rename them", unnamed, url_of_list(Dealer, status="Unnamed"))
        inherited = InheritedDifference.objects.filter(InheritedDifference.OPEN)
        yield Tile(
            "Inherited differences", "Put right or accept", inherited, url_of_list(InheritedDifference, state=OPEN)
        )

    def stopped_usage(self, account: Account, *, today: date) -> list[str]:
        return stopped_dealers(account, today=today) if account.kind == KIND else []

    def hourly(self, *, context: Context) -> None:
        announce_ends(context=context)

    def uncharged(self, month: Month) -> dict[str, dict[UUID, str]]:
        return {
            "Subscriptions are": {each.id: each.name for each in with_uncharged_fees(through=month)},
            "Usage is": accounts_of(MonthlyUsage.objects.filter(is_charged=False, month__lte=month)),
            "The minimum is": {each.id: each.name for each in with_uncharged_top_ups(through=month)},
        }

    def checklist_items(self, month: Month) -> list[Item]:
        finding = passed(f"No charge up to {month.last_day} waits for a price.")
        if missing := MissingPrice.objects.filter(day__lte=month.last_day).count():
            words = f"{counted(missing, 'charge has', 'charges have')} no price. Add it, then bill again."
            finding = Finding(words, url=url_of_list(MissingPrice, day_to=month.last_day), remedy="See what is missing")
        return [Item("prices", "No price is missing", [finding])]

    def recurring_revenue(self, *, first: Month, last: Month) -> dict[Account, Recurring]:
        return load_recurring(first=first, last=last)

    def inherited(self, account_ids: Collection[UUID] | None) -> list[Difference]:
        rows = InheritedDifference.objects.filter(InheritedDifference.OPEN).select_related(
            "account", "dealer", "charge"
        )
        return as_differences(rows.order_by("account_id", "dealer__name", "charge__period", "id"), account_ids)


QUIET_DAYS = 7
HISTORY_DAYS = 90


def has_stopped(*, first: date, last: date, day_count: int, today: date) -> bool:
    """Return whether a dealer is quiet for over a week and over twice its usual gap, as some report monthly."""
    usual_gap = (last - first).days / (day_count - 1) if day_count > 1 else 31
    return (today - last).days > max(QUIET_DAYS, 2 * usual_gap)


def stopped_dealers(account: Account, *, today: date) -> list[str]:
    recent = DailyUsage.objects.filter(account=account, day__gte=today - timedelta(days=HISTORY_DAYS), quantity__gt=0)
    habits = recent.values_list("dealer_id").annotate(Min("day"), Max("day"), Count("day"))
    last_days = {
        id: last for id, first, last, days in habits if has_stopped(first=first, last=last, day_count=days, today=today)
    }
    dealers = Dealer.objects.filter(dealers_having(Status.ACTIVE, today), id__in=last_days, cancelled_at=None)
    return [f"{dealer} has had no usage since {last_days[dealer.id]}." for dealer in dealers.order_by("name")]
