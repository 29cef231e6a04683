"""Choosing which accounts to verify, and keeping the result."""

import logging
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from accounts.models import Account
from backoffice.models import Verification
from backoffice.verify.books import find_differences
from core.stamp import Stamp
from events.models import Event
from invoicing.models import Correction
from ledger.models import Entry
from usage.models import MonthlyUsage

logger = logging.getLogger(__name__)

ROTATION_DAYS = 7
_OVERLAP = timedelta(hours=1)  # Work is stamped as it starts, and may commit after a verification took its snapshot.


def verify_and_keep(*, account_ids: Collection[UUID] | None = None, stamp: Stamp) -> Verification:
    differences = find_differences(account_ids)
    for difference in differences:
        logger.error("The books do not add up. %s", difference)
    return Verification.objects.create(
        is_for_all=account_ids is None,
        account_count=Account.objects.count() if account_ids is None else len(account_ids),
        difference_count=len(differences),
        differences=[str(difference) for difference in differences[: Verification.MOST_KEPT]],
        failed_account_ids=sorted({str(each.account_id) for each in differences if each.account_id}),
        **stamp.created,
    )


def accounts_for_tonight(*, stamp: Stamp) -> set[UUID] | None:
    """Return those that changed or failed last time, and those whose turn it is. The first night covers all: None."""
    last = Verification.latest()
    if last is None:
        return None
    chosen = _changed_since(last.created_at - _OVERLAP) | set(map(UUID, last.failed_account_ids))
    turn = stamp.today.toordinal() % ROTATION_DAYS
    return {id for id in Account.objects.values_list("id", flat=True) if id in chosen or id.int % ROTATION_DAYS == turn}


def _changed_since(moment: datetime) -> set[UUID]:
    signs: list[QuerySet[Any]] = [
        Entry.objects.filter(created_at__gte=moment),
        Event.objects.filter(occurred_at__gte=moment),
        Correction.objects.filter(created_at__gte=moment),
        MonthlyUsage.objects.filter(is_charged=False),  # Usage rows have no index by arrival.
    ]
    return {id for rows in signs for id in rows.values_list("account_id", flat=True).distinct()}
