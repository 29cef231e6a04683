"""Senders' accounts, their messages and their hourly sums."""

import json
from collections.abc import Iterator

from django import forms
from django.contrib import admin
from django.db.models import F, QuerySet
from django.http import HttpRequest

from accounts.admin.account_page import BaseAccountAdmin
from accounts.admin.parties import CUSTOMER_FACTS, TAX_FACTS, TaxedCustomerForm
from core.admin.actions import Action, InlineResult, Success, on_list, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, code, count, link, money, text, url_of_list
from core.admin.fields import Day
from core.admin.tables import Table, related_table, table_on
from core.admin.totals import Total
from core.calendar import ONE_DAY, start_of
from core.context import Context
from core.errors import Refused
from invoicing.admin.billed_usage import billed_table, service_days_filter
from invoicing.models import Charge, Invoice
from products.messaging.apps import MESSAGES
from products.messaging.models import HourlySum, Message, MessagingAccount
from products.messaging.services.set_details import set_details
from products.messaging.usage import margins

_ROUTE = [link("Account", "account"), text("Operator", "operator_id"), text("Direction", "direction")]
_MESSAGES = count("Messages", "message_count")
_FIGURES = [
    count("Segments", "segment_count"),
    money("Price", "customer_price"),
    money("Cost", "operator_cost"),
    money("Margin", lambda row: row.margin),
]
_MONEY_TOTALS = [
    Total("Price", "customer_price", "account__currency"),
    Total("Cost", "operator_cost", "account__currency"),
    Total("Margin", F("customer_price") - F("operator_cost"), "account__currency"),
]


def _margin_by(heading: str, field: str, sums: QuerySet[HourlySum]) -> Table:
    columns = [text(heading, "of"), _MESSAGES, *_FIGURES]
    return Table.of(f"Margin by {heading.lower()}", columns, margins(sums, by=field))


@admin.register(MessagingAccount)
class MessagingAccountAdmin(BaseAccountAdmin):
    list_display = [
        text("Name", "name"),
        text("Sender's id", "external_id"),
        text("Tenant", "tenant_id"),
        code("Currency", "currency_code"),
    ]
    detail_display = [
        text("Email", "email"),
        *CUSTOMER_FACTS,
        *TAX_FACTS,
        count("Payment terms (days)", "payment_terms_days"),
        text("Send reminders", "gets_reminders"),
        text("Billing hold", "billing_hold"),
        code("Billed elsewhere through", "billed_through"),
        *CREATED,
    ]
    list_filter = ["billing_hold", "currency_code"]
    search_fields = ["name", "external_id", "tenant_id", "=id"]
    search_help_text = "Name, id or tenant"
    ordering = ["name", "pk"]
    empty_message = "Add message prices and operator costs. A sender's first message then opens its account."

    def overview(self, request: HttpRequest, record: MessagingAccount) -> Iterator[Table | None]:
        if request.user.has_perm("messaging.view_hourlysum"):
            yield _margin_by("Operator", "operator_id", record.hourly_sums.all())
        yield related_table(request, "Latest invoices", Invoice, most=5, account=record)
        yield related_table(request, "Latest hours", HourlySum, account=record)
        yield related_table(request, "Latest messages", Message, account=record)


@admin.register(Message)
class MessageAdmin(BaseAdmin):
    list_display = [code("Charged", "charged_at"), *_ROUTE, *_FIGURES]
    detail_display = [
        text("Tier", "tier"),
        text("Tenant", "tenant_id"),
        link("Priced by", "price"),
        link("Costed by", "cost"),
        code("Rated", "created_at"),
        code("Id", "id"),
    ]
    list_select_related = ["account"]
    list_filter = ["account", "charged_at"]
    search_fields = ["id__exact"]
    search_help_text = "Message id"
    ordering = ["-charged_at", "-id"]
    is_long = True
    totals = [Total("Segments", "segment_count", currency=None), *_MONEY_TOTALS]
    empty_message = "A message shows here once it is priced. One that has no price or cost waits in Parked messages."


@admin.register(HourlySum)
class HourlySumAdmin(BaseAdmin):
    list_display = [code("Hour", "hour"), *_ROUTE, _MESSAGES, *_FIGURES]
    detail_display = [money("Unbilled", lambda row: row.unbilled)]
    list_select_related = ["account"]
    list_filter = ["account", "hour"]
    search_fields = ["account__name", "operator_id"]
    search_help_text = "Account or operator"
    ordering = ["-hour", "-id"]
    is_long = True
    totals = [Total("Messages", "message_count", currency=None), *_MONEY_TOTALS]
    empty_message = "Messages are summed here by the hour, as they are priced."


@on_list(MessagingAccount)
@on_list(HourlySum)
class ShowMargins(Action):
    title = "Margins"
    explanation = "By operator and by account, the smallest margin first. With no days, this month so far."
    button = "Show"
    permission = "messaging.view_hourlysum"
    is_read_only = True

    first_day = Day(required=False)
    last_day = Day(required=False)

    def perform(self, context: Context) -> InlineResult:
        last = self.cleaned_data["last_day"] or context.today
        first = self.cleaned_data["first_day"] or last.replace(day=1)
        if last < first:
            raise Refused(f"The last day, {last}, is before the first.", field="last_day")
        sums = HourlySum.objects.filter(hour__gte=start_of(first), hour__lt=start_of(last + ONE_DAY))
        return InlineResult(
            tables=[_margin_by("Operator", "operator_id", sums), _margin_by("Account", "account__external_id", sums)]
        )


@table_on(Charge)
def billed_messages(request: HttpRequest, charge: Charge) -> Table | None:
    if charge.type != MESSAGES:
        return None
    operator_id, direction = json.loads(charge.key)
    its = {"account__account_ptr__exact": charge.account_id, "operator_id": operator_id, "direction": direction}
    start, end = start_of(charge.service_start), start_of(charge.service_end + ONE_DAY)
    return billed_table(
        request,
        charge,
        HourlySum.objects.filter(**its, hour__gte=start, hour__lt=end),
        quantity="message_count",
        url_of_sums=url_of_list(HourlySum, **its, **service_days_filter("hour", charge)),
        raw=Message,
        raw_filters={**its, **service_days_filter("charged_at", charge)},
    )


@on_record(MessagingAccount)
class EditMessagingAccount(TaxedCustomerForm):
    title = "Edit"
    edits = True
    permission = "messaging.change_messagingaccount"
    explanation = "Issued invoices keep the details that they have."

    payment_terms_days = forms.IntegerField(label="Payment terms (days)", min_value=0, max_value=3650)
    gets_reminders = forms.BooleanField(label="Send reminders", required=False)
    self_service = forms.BooleanField(
        label="Self-service", required=False, help_text="In the portal, it can change its billing details."
    )
    billing_hold = forms.BooleanField(required=False, help_text="Runs skip this account until the hold is released.")

    def perform(self, context: Context) -> Success:
        return Success(f"Saved {set_details(account_id=self.record.id, **self.details, context=context)}.")
