from collections.abc import Iterator

from django.contrib import admin
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpRequest

from core.admin.actions import Action, Done, on_list
from core.admin.columns import STAMP, badge, code, count, link, money, text
from core.admin.fields import Day, NewId, PickSeveral, today
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from core.admin.tables import Table, excerpt
from core.stamp import Stamp
from invoicing.models import Invoice, Outcome, Run, RunResult, RunTrigger
from invoicing.services.runs import open_run

_TONES = {"Finished": "good", "Billed": "good", "Held": "warning", "Has problems": "warning", "Failed": "bad"}
_RESULT = [
    badge("Outcome", lambda result: result.get_outcome_display(), tones=_TONES),
    count("Invoices", "invoice_count"),
    money("Total", "total", currency="account__currency"),
    text("Problems", lambda result: [result.error] if result.error else result.problems),
]


@admin.register(Run)
class RunPage(Page):
    list_display = [
        code("Date", "date"),
        text("Trigger", lambda run: run.get_trigger_display()),
        count("Accounts", "accounts"),
        count("Pending", "pending"),
        count("Failed", "failed"),
        count("Invoices", "issued"),
        badge(
            "Status",
            lambda r: (
                "Running" if r.pending else "Failed" if r.failed else "Has problems" if r.troubled else "Finished"
            ),
            tones=_TONES,
        ),
    ]
    facts = STAMP
    list_filter = [one_of("trigger", dict(RunTrigger.choices)), days("date")]
    ordering = ["-created_at", "-id"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        runs = super().get_queryset(request)
        return runs.annotate(
            accounts=Count("results"),
            pending=Count("results", filter=Q(results__outcome=Outcome.PENDING)),
            failed=Count("results", filter=Q(results__outcome=Outcome.FAILED)),
            troubled=Count("results", filter=Q(results__problems__0__isnull=False)),
            issued=Sum("results__invoice_count", default=0),
        )

    def tables(self, request: HttpRequest, record: Run) -> Iterator[Table | None]:
        results = record.results.select_related("account").order_by("-error", "-problems", "account__name")
        yield Table.of("Accounts", [link("Account", "account"), *_RESULT], results)
        yield excerpt(request, "Invoices", Invoice, run=record)


@admin.register(RunResult)
class RunResultPage(Page):
    """The same results across runs, to follow one account or find the failures."""

    list_display = [code("Date", "run__date"), link("Account", "account"), *_RESULT]
    facts = [link("Run", "run"), code("Finished", "finished_at")]
    joins = ["run", "account"]
    list_filter = [one_of("outcome", dict(Outcome.choices)), picked("account")]
    search_fields = ["account__name"]
    search_help_text = "Account"
    ordering = ["-id"]


@on_list(Run)
class StartRun(Action):
    title = "Start a run"
    permission = "invoicing.add_run"
    explanation = "Records what is due, and invoices each charge whose billing day has come. Nothing is billed twice."

    id = NewId()
    on = Day(label="Invoice date", initial=today)
    account_ids = PickSeveral(RunResult, "account", label="Accounts", required=False, help_text="Empty means all.")

    def perform(self, stamp: Stamp) -> Done:
        from invoicing.tasks import enqueue_run  # Only a run needs the task queue.

        typed = self.cleaned_data
        run = open_run(id=typed["id"], on=typed["on"], account_ids=typed["account_ids"] or None, stamp=stamp)
        if enqueue_run(run):
            return Done("The run has started. Reload this page to follow it.", run)
        warning = "The run is recorded, but the task queue is not answering. The hourly check takes it up once it does."
        return Done(warning, run, is_warning=True)
