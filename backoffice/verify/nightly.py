"""Choosing which accounts and closed months to verify, and storing the result."""

import logging
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from accounting.models import KeptEntry, KeptMonth
from accounts.models import Account
from backoffice.models import Verification
from backoffice.verify.books import find_differences
from backoffice.verify.files import find_lost_files
from core.context import Context
from core.db.transactions import service
from core.verification import Difference
from events.models import Event
from events.outbox import NewEvent, publish
from invoicing.models import Correction
from ledger.models import Entry
from usage.models import MonthlyUsage

logger = logging.getLogger(__name__)

VERIFICATION_FAILED = "BooksVerificationFailed"
ROTATION_DAYS = 7
# Work is timestamped when it starts, and may commit after a verification took its snapshot.
_OVERLAP = timedelta(hours=1)


def verify_and_store(
    *, account_ids: Collection[UUID] | None = None, years: Collection[int] | None = None, context: Context
) -> Verification:
    """Verify the books and store the result. If the verification crashes, all its accounts count as failed."""
    covered = list(Account.objects.values_list("id", flat=True) if account_ids is None else account_ids)
    try:
        differences = find_differences(account_ids, years=years) + find_lost_files(account_ids)
        failed = {each.account_id for each in differences if each.account_id}
    except Exception as error:
        logger.exception("The verification could not finish.")
        message = f"An unexpected {type(error).__name__} stopped the verification. The log has the details."
        differences, failed = [Difference(account_id=None, account_name="", message=message)], set(covered)
    for difference in differences:
        logger.error("The books do not add up. %s", difference)
    verification = Verification(
        is_for_all=account_ids is None,
        account_count=len(covered),
        difference_count=len(differences),
        differences=[str(difference) for difference in differences[: Verification.MOST_KEPT]],
        failed_account_ids=sorted(map(str, failed)),
        **context.created,
    )
    _store(verification, context=context)
    return verification


@service
def _store(verification: Verification, *, context: Context) -> None:
    verification.save(force_insert=True)
    if verification.difference_count:
        payload = {"verificationId": verification.id, "differenceCount": verification.difference_count}
        publish(NewEvent(VERIFICATION_FAILED, None, payload, key=verification.id), context=context)


def accounts_for_tonight(*, context: Context) -> set[UUID] | None:
    """Return the accounts that changed, failed last time or are due by rotation. On the first night, None: all."""
    last = Verification.latest()
    if last is None:
        return None
    chosen = _changed_since(last.created_at - _OVERLAP) | set(map(UUID, last.failed_account_ids))
    turn = context.today.toordinal() % ROTATION_DAYS
    return {id for id in Account.objects.values_list("id", flat=True) if id in chosen or id.int % ROTATION_DAYS == turn}


def years_for_tonight(*, context: Context) -> set[int] | None:
    """Return the years whose closed months were just kept, or are due by rotation. After a failure, None: all."""
    last = Verification.latest()
    if last is None or last.difference_count:
        return None
    since, turn = last.created_at - _OVERLAP, context.today.toordinal() % ROTATION_DAYS
    kept = KeptMonth.objects.values_list("month", "created_at").union(
        KeptEntry.objects.values_list("month", "created_at")
    )
    return {month.first_day.year for month, at in kept if at >= since or month.first_day.year % ROTATION_DAYS == turn}


def _changed_since(moment: datetime) -> set[UUID]:
    signs: list[QuerySet[Any]] = [
        Entry.objects.filter(created_at__gte=moment),
        Event.objects.filter(occurred_at__gte=moment),
        Correction.objects.filter(created_at__gte=moment),
        MonthlyUsage.objects.filter(is_charged=False),  # Usage rows have no index by arrival.
    ]
    return {id for rows in signs for id in rows.values_list("account_id", flat=True).distinct()}
