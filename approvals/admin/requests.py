"""The requests that wait, and what an approver sees of each."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Model, QuerySet
from django.http import HttpRequest

from approvals.models import Request, State
from approvals.services.decide import approve, is_own, reject, withdraw
from core.admin.actions import Action, Done, on_record
from core.admin.columns import Column, badge, code, link, opener, text
from core.admin.fields import Reason
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from core.admin.tables import Row, Table
from core.stamp import Stamp

_TONES: dict[str, str] = {State.PENDING: "warning", State.APPROVED: "good", State.REJECTED: "bad"}
_FIGURES = ("price", "total", "Amount", "credit", "Change", "affected", "effect")  # How their headings end.
_DAYS = ("From", "Through", "Until", "Invoice")


@admin.register(Request)
class RequestPage(Page):
    list_display = [
        text("Request", "summary"),
        code("Asked", "created_at"),
        text("Asked by", "created_by"),
        badge("State", "state", tones=_TONES),
        text("Decided by", "decided_by"),
    ]
    facts = [
        code("Decided", "decided_at"),
        link("Account", "account"),
        text("Reason", "reason"),
        text("Why it was rejected", "comment"),
        code("Id", "id"),
    ]
    list_filter = [one_of("state", {state: state for state in State.values}), picked("account"), days("created_at")]
    search_fields = ["summary", "created_by", "decided_by", "reason"]
    search_help_text = "Account, person or reason"
    ordering = ["-created_at", "-id"]
    empty = "Nobody has asked for approval. An administrator says what needs it, under Approval rules."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Request]:
        return super().get_queryset(request).defer("arguments", "changes", "record_ids")  # An import's are large.

    def record_context(self, request: HttpRequest, record: Request) -> dict[str, Any]:
        """Leave out what is empty, such as the decision while it waits, so that the figures come sooner."""
        facts = Row.of(record, [*self.list_display, *self.facts]).cells
        return {"facts": [(column, cell) for column, cell in facts if cell != "–"]}

    def tables(self, request: HttpRequest, record: Request) -> Iterator[Table]:
        rows = defaultdict(list)
        for change in record.changes:
            rows[change["table"]].append(dict(change["terms"] + change["notes"]))
        for title, cells in rows.items():
            headings = dict.fromkeys(heading for row in cells for heading in row if row[heading])
            if record.account_id:
                headings.pop("Account", None)
            yield Table.of(title, [_column(heading) for heading in headings], cells)

    def buttons(self, request: HttpRequest, record: Any = None) -> list[dict[str, object]]:
        buttons = super().buttons(request, record)
        is_asker = record and buttons and is_own(record, request.user.get_username())
        return [button for button in buttons if (button["title"] == Withdraw.title) == bool(is_asker)]


def _column(heading: str) -> Column:
    column = text(heading, lambda row: row.get(heading))
    column.kind = "figure" if heading.endswith(_FIGURES) else "code" if heading in _DAYS else "text"
    return column


def approvals_of(request: HttpRequest, record: Model) -> Table | None:
    """Return the approvals that made or changed a record, if there are any and the user may see them."""
    page: Any = admin.site.get_model_admin(Request)
    if not page.has_view_permission(request):
        return None
    first, *others = page.list_display
    approved = page.get_queryset(request).filter(record_ids__contains=[record.pk])
    return Table.of("Approvals", [opener(first), *others], approved) if approved else None


class _Deciding(Action):
    permission = "approvals.decide_request"

    @classmethod
    def suits(cls, record: Request) -> bool:
        return record.is_pending


@on_record(Request)
class Approve(_Deciding):
    title = "Approve"

    def prepare(self) -> None:
        self.explanation = f"{self.record}: it is done at once, if the rules still allow it and it is still as shown."

    def perform(self, stamp: Stamp) -> Done:
        approve(request_id=self.record.id, stamp=stamp)
        return Done("Approved, and done.")


@on_record(Request)
class Reject(_Deciding):
    title = "Reject"

    reason = Reason()

    def perform(self, stamp: Stamp) -> Done:
        reject(request_id=self.record.id, **self.cleaned_data, stamp=stamp)
        return Done("Rejected. Nothing was changed.")


@on_record(Request)
class Withdraw(_Deciding):
    title = "Withdraw"
    permission = "approvals.add_request"

    def perform(self, stamp: Stamp) -> Done:
        withdraw(request_id=self.record.id, stamp=stamp)
        return Done("Withdrawn. Nothing was changed.")
