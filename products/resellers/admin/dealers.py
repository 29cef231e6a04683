from collections.abc import Iterator

from django.contrib import admin
from django.http import HttpRequest

from accounts.models import Dealer
from core.admin.columns import STAMP, code, link, text
from core.admin.fields import today
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from core.admin.tables import Table, excerpt
from invoicing.models import Charge
from products.resellers.admin.statuses import STATUSES, status_column
from products.resellers.models import dealers_having
from usage.models import DailyUsage

_SUBSCRIPTION = [
    text("Subscription", lambda subscription: subscription.source or "Base subscription"),
    code("From", "starts_on"),
    code("Through", "ends_on"),
    status_column(lambda subscription: subscription.ends_on),
]


def _sources(dealer: Dealer) -> str:
    return ", ".join(sorted(str(each.source) for each in dealer.sources if not each.has_ended(today())))


@admin.register(Dealer)
class DealerPage(Page):
    list_display = [
        text("Name", "name"),
        link("Reseller", "account"),
        text("Sources", _sources),
        code("Onboarded", "onboarded_on"),
        code("Last day", lambda dealer: dealer.base.ends_on),
        status_column(lambda dealer: dealer.base.ends_on),
    ]
    facts = [
        code("Billed elsewhere through", "billed_through"),
        code("Usage billed elsewhere through", "usage_billed_through"),
        *STAMP,
    ]
    joins = ["account"]
    prefetches = ["subscriptions__source"]
    list_filter = [
        picked("account"),
        one_of("status", STATUSES, lambda status: dealers_having(status, today())),
        days("onboarded_on"),
    ]
    search_fields = ["name", "account__name", "=id"]
    search_help_text = "Name, reseller or id"
    ordering = ["name", "id"]

    def tables(self, request: HttpRequest, record: Dealer) -> Iterator[Table | None]:
        in_order = sorted(record.subscriptions.all(), key=lambda each: (str(each.source or ""), each.starts_on))
        yield Table.of("Subscriptions", _SUBSCRIPTION, in_order)
        yield excerpt(request, "Latest charges", Charge, dealer=record)
        yield excerpt(request, "Latest usage", DailyUsage, dealer=record)
