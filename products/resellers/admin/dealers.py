from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from accounts.models import Dealer
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, Column, badge, code, link, text, url_of_list
from core.admin.fields import today
from core.admin.filters import choice_filter
from core.admin.tables import Table, related_table, table_on
from invoicing.admin.billed_usage import billed_table
from invoicing.models import Charge, Correction, Mistake
from invoicing.values import ChargeType
from pricing.loading import load_prices
from products.resellers.models import UNNAMED_DEALERS, Status, dealers_having
from usage.models import DailyUsage, UsageRow

STATUSES = {Status.ACTIVE: "Active", Status.DISABLED: "Disabled"}


def external_id_field() -> forms.CharField:
    return forms.CharField(max_length=100, required=False, help_text="Its number in another system.")


def status_column(
    last_day: Callable[[Any], date | None],
    *,
    first_day: Callable[[Any], date] = lambda _: date.min,
    is_cancelled: Callable[[Any], object] = lambda _: False,
) -> Column:
    def status(row: object) -> str:
        if is_cancelled(row):
            return "Cancelled"
        if today() < first_day(row):
            return "Scheduled"
        ends_on = last_day(row)
        return "Active" if ends_on is None else "Disabled" if ends_on < today() else "Ending"

    return badge("Status", status, tones={"Active": "good", "Ending": "warning"})


_SUBSCRIPTION = [
    text("Subscription", lambda subscription: subscription.source or "Base subscription"),
    code("From", "starts_on"),
    code("Through", lambda each: None if each.is_cancelled else each.ends_on),
    status_column(
        lambda each: each.ends_on, first_day=lambda each: each.starts_on, is_cancelled=lambda each: each.is_cancelled
    ),
]
_CORRECTION = [link("Correction", lambda correction: correction), text("Reason", "reason"), *CREATED[:2]]


def _sources(dealer: Dealer) -> str:
    return ", ".join(sorted(str(each.source) for each in dealer.sources_on(max(today(), dealer.onboarded_on))))


def _having(status: str) -> Q:
    if status == "Unnamed":
        return UNNAMED_DEALERS
    cancelled = Q(cancelled_at__isnull=False)
    return cancelled if status == "Cancelled" else ~cancelled & dealers_having(status, today())


def _corrections(dealer: Dealer) -> QuerySet[Correction]:
    """Return the corrections of the dealer's charges, and its cancellation, which may have affected no charge."""
    made = Q(id__in=dealer.charges.values("correction"))
    if dealer.cancelled_at:
        made |= Q(mistake=Mistake.DEALER, created_at=dealer.cancelled_at)
    return dealer.account.corrections.filter(made).order_by("-created_at")


@admin.register(Dealer)
class DealerAdmin(BaseAdmin):
    list_display = [
        text("Name", "name"),
        code("External id", "external_id"),
        link("Reseller", "account"),
        text("Sources", _sources),
        code("Onboarded", "onboarded_on"),
        code("Last day", lambda dealer: None if dealer.cancelled_at else dealer.base.ends_on),
        status_column(
            lambda dealer: dealer.base.ends_on,
            first_day=lambda dealer: dealer.onboarded_on,
            is_cancelled=lambda dealer: dealer.cancelled_at,
        ),
    ]
    detail_display = [
        code("Trial through", "trial_ends_on"),
        code("Billed elsewhere through", "billed_through"),
        code("Usage billed elsewhere through", "usage_billed_through"),
        text("Pays no setup fee", "is_setup_exempt"),
        link("Moved from", "predecessor"),
        link("Moved to", lambda dealer: getattr(dealer, "successor", None)),
        code("Cancelled", "cancelled_at"),
        *CREATED,
    ]
    list_select_related = ["account"]
    list_prefetch_related = ["subscriptions__source"]
    list_filter = [
        "account",
        choice_filter(
            "status",
            {**STATUSES, "Scheduled": "Scheduled", "Cancelled": "Cancelled", "Unnamed": "Without a name"},
            _having,
        ),
        "onboarded_on",
    ]
    search_fields = ["name", "external_id", "account__name", "=id"]
    search_help_text = "Name, external id, reseller or id"
    ordering = ["name", "id"]
    empty_message = "Open a reseller and choose Onboard a dealer, or import a file of dealers."

    def tables(self, request: HttpRequest, record: Dealer) -> Iterator[Table | None]:
        in_order = sorted(record.subscriptions.all(), key=lambda each: (str(each.source or ""), each.starts_on))
        yield Table.of("Subscriptions", _SUBSCRIPTION, in_order)
        if request.user.has_perm("invoicing.view_correction") and (corrections := _corrections(record)):
            yield Table.of("Corrections", _CORRECTION, corrections)
        yield related_table(request, "Latest charges", Charge, dealer=record)
        yield related_table(request, "Latest usage", DailyUsage, dealer=record)


@table_on(Charge)
def billed_usage(request: HttpRequest, charge: Charge) -> Table | None:
    if charge.type != ChargeType.USAGE or not charge.dealer_id:  # A pooled charge's explanation lists its dealers.
        return None
    dealer = {"dealer__id__exact": charge.dealer_id}
    first, last = _days_of(charge)
    return billed_table(
        request,
        charge,
        DailyUsage.objects.filter(**dealer, day__range=(first, last)),
        quantity="quantity",
        url_of_sums=url_of_list(DailyUsage, **dealer, day_from=first, day_to=last),
        raw=UsageRow,
        raw_filters={**dealer, "occurred_at_from": first, "occurred_at_to": last, "status": "Billable"},
    )


def _days_of(charge: Charge) -> tuple[date, date]:
    """A month whose price changed has a charge for each version. Return the first and last day of this one."""
    price: Any = charge.price
    timeline = load_prices(charge.account_id).timeline(price.type, None, charge.dealer_id)
    served = timeline.days_of(charge.period).items()
    first_id = price.original_id or price.id  # A corrected version has the days of the one that it replaced.
    numbers = [
        day for version, its in served if version and (version.original_id or version.id) == first_id for day in its
    ]
    days = [charge.period.first_day.replace(day=day) for day in sorted(numbers)]
    return (days[0], days[-1]) if days else (charge.service_start, charge.service_end)
