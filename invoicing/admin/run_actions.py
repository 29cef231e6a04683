"""Starting a run, and trying again."""

from core.admin.actions import Action, Done, on_list, on_record
from core.admin.fields import Day, NewId, PickSeveral, today
from core.stamp import Stamp
from invoicing.models import Outcome, Run, RunResult
from invoicing.services.retry_run import retry_account, retry_failures
from invoicing.services.runs import open_run
from invoicing.services.schedule import unresolved_failures


@on_list(Run)
class StartRun(Action):
    title = "Start a run"
    permission = "invoicing.add_run"
    explanation = "Records what is due, and invoices each charge whose billing day has come. Nothing is billed twice."

    id = NewId()
    on = Day(label="Invoice date", initial=today)
    account_ids = PickSeveral(RunResult, "account", label="Accounts", required=False, help_text="Empty means all.")

    def perform(self, stamp: Stamp) -> Done:
        typed = self.cleaned_data
        return _start(open_run(id=typed["id"], on=typed["on"], account_ids=typed["account_ids"] or None, stamp=stamp))


@on_record(Run)
class RetryFailures(Action):
    title = "Retry failed accounts"
    permission = "invoicing.add_run"
    explanation = "Starts a run of the accounts that failed, with today as the invoice date. Nothing is billed twice."

    id = NewId()

    @classmethod
    def suits(cls, record: Run) -> bool:
        return unresolved_failures().filter(run=record).exists()

    def perform(self, stamp: Stamp) -> Done:
        return _start(retry_failures(id=self.cleaned_data["id"], run_id=self.record.id, stamp=stamp))


@on_record(RunResult)
class RetryAccount(Action):
    title = "Retry"
    permission = "invoicing.add_run"

    id = NewId()

    @classmethod
    def suits(cls, record: RunResult) -> bool:
        is_unfinished = record.outcome in (Outcome.FAILED, Outcome.HELD) or bool(record.problems)
        return is_unfinished and not record.account.billing_hold

    def prepare(self) -> None:
        self.explanation = (
            f"Starts a run of {self.record.account} alone, with today as the invoice date. Nothing is billed twice."
        )

    def perform(self, stamp: Stamp) -> Done:
        return _start(retry_account(id=self.cleaned_data["id"], result_id=self.record.id, stamp=stamp))


def _start(run: Run) -> Done:
    from invoicing.tasks import enqueue_run  # Only a run needs the task queue.

    if enqueue_run(run):
        return Done("The run has started.", run)
    warning = "The run is recorded, but the task queue is not answering. The hourly check takes it up once it does."
    return Done(warning, run, is_warning=True)
