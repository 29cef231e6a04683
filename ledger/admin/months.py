from django.contrib import admin

from core.admin.actions import Action, Done, on_list
from core.admin.columns import code, text
from core.admin.fields import Period
from core.admin.pages import Page
from core.stamp import Stamp
from ledger.models import ClosedMonth
from ledger.services.close_month import close_month, next_to_close


@admin.register(ClosedMonth)
class ClosedMonthPage(Page):
    list_display = [code("Month", "month"), code("Closed", "created_at"), text("Closed by", "created_by")]
    ordering = ["-month"]


@on_list(ClosedMonth)
class CloseMonth(Action):
    title = "Close a month"
    permission = "ledger.add_closedmonth"
    explanation = "No document can be dated into a closed month, and it cannot be opened again. Months close in order."

    month = Period()

    def prepare(self) -> None:
        month = next_to_close()
        self.initial["month"] = month and str(month)

    def perform(self, stamp: Stamp) -> Done:
        close_month(**self.cleaned_data, stamp=stamp)
        return Done(f"{self.cleaned_data['month']} is closed.")
