"""Handing a dealer's stored usage to the reseller that a move gives its days to."""

from collections import Counter

from django.db.models import Q

from accounts.models import Dealer
from core.calendar import Month, start_of
from usage.models import MonthlyUsage, UsageRow
from usage.sums import lock_sums


def move_usage(giver: Dealer, taker: Dealer, *, since: Month) -> None:
    """Move the rows and sums of whole months between two records of one dealer. Call `lock_for_move` first."""
    rows = UsageRow.objects.filter(dealer=giver, occurred_at__gte=start_of(since.first_day))
    rows.update(dealer=taker, account=taker.account_id)

    locked = lock_sums(Q(account__in=[giver.account_id, taker.account_id], dealer__in=[giver, taker], month__gte=since))
    takers = {each.month: each for each in locked if each.dealer_id == taker.id}
    for given in (each for each in locked if each.dealer_id == giver.id):
        taken = takers.get(given.month) or MonthlyUsage(
            account_id=taker.account_id, dealer=taker, month=given.month, records={}, empty_days={}
        )
        taken.records = dict(Counter(taken.records) + Counter(given.records))
        taken.empty_days |= given.empty_days
        taken.save(update_fields=["records", "empty_days"] if taken.id else None)
        MonthlyUsage.objects.filter(id=given.id).update(records={}, charged={}, empty_days={})
