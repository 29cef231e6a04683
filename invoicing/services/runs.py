"""A run: one pending result for each account, which any process may then work off."""

import logging
import time
from collections.abc import Collection
from datetime import date
from uuid import UUID

from django.db.models import Q

from accounts.models import Account
from core.errors import Conflict, Refused
from core.ids import find_repeat, new_id
from core.outages import is_outage
from core.stamp import Stamp
from core.tracing import note_failure, traced
from core.transactions import atomic
from events.models import Pause
from events.outbox import publish
from invoicing.messages import run_failed
from invoicing.models import STANDING, Charge, Outcome, Run, RunResult, RunTrigger
from invoicing.numbering import BillingPaused
from invoicing.product import all_products
from invoicing.run_metrics import measure
from invoicing.services.announce_failures import announce_failures
from invoicing.services.bill_account import bill_account
from ledger.posting import check_open

logger = logging.getLogger(__name__)


def accounts_to_bill(account_ids: Collection[UUID] | None) -> list[Account]:
    """Return the accounts named, or all that a run may have something to bill."""
    accounts = Account.objects.order_by("name", "id")
    if account_ids is None:
        kinds = [product.kind for product in all_products() if product.is_scheduled]
        waiting = Charge.objects.filter(STANDING, is_invoiced=False).values("account")
        return list(accounts.filter(Q(kind__in=kinds) | Q(id__in=waiting)))
    found = list(accounts.filter(id__in=account_ids))
    if unknown := set(account_ids) - {account.id for account in found}:
        raise Refused(f"There is no account with the id {min(unknown)}.", field="account_ids")
    return found


@atomic
def open_run(
    *,
    id: UUID | None = None,
    on: date | None = None,
    account_ids: Collection[UUID] | None = None,
    trigger: RunTrigger = RunTrigger.MANUAL,
    billing_day: date | None = None,
    stamp: Stamp,
) -> Run:
    content = {"date": stamp.day_or_today(on, field="on"), "is_for_all": account_ids is None}
    if repeat := find_repeat(Run, id, content):
        if account_ids is not None and set(account_ids) != set(repeat.results.values_list("account_id", flat=True)):
            raise Conflict(f"The run {id} already exists, for other accounts. Use a new id.", field="id")
        return repeat
    if Pause.in_force().exists():
        raise BillingPaused
    check_open(on or stamp.today)
    run = Run.objects.create(id=id or new_id(), trigger=trigger, billing_day=billing_day, **content, **stamp.created)
    RunResult.objects.bulk_create(RunResult(run=run, account=account) for account in accounts_to_bill(account_ids))
    return run


def pending_results(run: Run) -> list[int]:
    return list(run.results.filter(outcome=Outcome.PENDING).order_by("id").values_list("id", flat=True))


def work_off(*, result_id: int, stamp: Stamp) -> None:
    """Bill one account of a run. A failure is recorded, and stops no other account. An outage leaves it pending."""
    result = RunResult.objects.select_related("run").get(id=result_id)
    started = time.monotonic()
    with traced("bill account", account_id=result.account_id, run_id=result.run_id):
        try:
            outcome = _bill(result, stamp=stamp)
        except BillingPaused:
            return  # The backup was made during this run. The account stays pending, for the sweep.
        except Exception as error:
            if is_outage(error):
                raise
            logger.exception("Billing the account %s failed", result.account_id)
            note_failure(error)
            outcome = _record_failure(result, error, stamp=stamp)
    if outcome:
        measure(result.run, outcome=outcome, seconds=time.monotonic() - started)
    announce_failures(result.run, stamp=stamp)


def cause_of(error: Exception) -> str:
    return error.message if isinstance(error, Refused) else f"{type(error).__name__}: {error}"


@atomic
def _bill(result: RunResult, *, stamp: Stamp) -> Outcome | None:
    """Return None if another process has settled the result."""
    pending = RunResult.objects.filter(id=result.id, outcome=Outcome.PENDING)
    # The lock holds back a second worker that was handed the same task, and tells the sweep that this one is alive.
    if not pending.select_for_update().exists():
        return None
    billing = bill_account(account_id=result.account_id, on=result.run.date, run=result.run, stamp=stamp)
    pending.update(**billing.summary, finished_at=stamp.at)
    return billing.outcome


@atomic
def _record_failure(result: RunResult, error: Exception, *, stamp: Stamp) -> Outcome | None:
    result.error = cause_of(error)
    pending = RunResult.objects.filter(id=result.id, outcome=Outcome.PENDING)
    if not pending.update(outcome=Outcome.FAILED, error=result.error, finished_at=stamp.at):
        return None
    publish(run_failed(result), stamp=stamp)
    return Outcome.FAILED
