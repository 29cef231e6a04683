"""Telling other systems of starts, stops and ends once their day has come. Billing does not depend on this."""

from collections import defaultdict
from uuid import UUID

from django.db.models import Q, QuerySet

from accounts.locking import lock_account
from accounts.models import Source, Subscription
from core.context import Context
from core.db.lock_waits import skipped_if_locked
from core.db.transactions import service
from events.outbox import publish
from pricing.loading import load_prices
from products.resellers.events import dealer_onboarded, end_scheduled, ended, source_added
from products.resellers.services.move_dealer import announce_move


def announce_ends(*, context: Context) -> None:
    """Tell other systems of each dealer and source whose last day has passed."""
    for account_id in set(_unannounced(context).values_list("account_id", flat=True)):
        with skipped_if_locked():
            _announce(account_id, context=context)


def _unannounced(context: Context) -> QuerySet[Subscription]:
    return Subscription.objects.filter(ends_on__lt=context.today, is_end_announced=False)


@service
def _announce(account_id: UUID, *, context: Context) -> None:
    lock_account(account_id)
    over = _unannounced(context).filter(account_id=account_id)
    # Sources that ended with their dealer get no event of their own.
    publish(
        *(ended(each) for each in over.select_related("source") if not each.source or each.own_end), context=context
    )
    over.update(is_end_announced=True)


def announce_dated_changes(*, context: Context) -> None:
    """Publish the starts and stops that were dated ahead, for today and any day that was missed."""
    due = Q(is_start_announced=False, starts_on__lte=context.today) | Q(announce_stop_on__lte=context.today)
    for account_id in set(Subscription.objects.filter(due).values_list("account_id", flat=True)):
        with skipped_if_locked():
            _announce_changes(account_id, context=context)


@service
def _announce_changes(account_id: UUID, *, context: Context) -> None:
    account, prices = lock_account(account_id), load_prices(account_id)
    subscriptions = Subscription.objects.filter(account=account_id).select_related("dealer", "source").order_by("id")
    started = subscriptions.filter(is_start_announced=False, starts_on__lte=context.today)
    stopped = subscriptions.filter(announce_stop_on__lte=context.today)
    dealers = [each.dealer for each in started if not each.source]
    first_days = {dealer.id: dealer.onboarded_on for dealer in dealers}
    first_sources: defaultdict[UUID, list[Source]] = defaultdict(list)
    added = []
    for each in started:
        if each.source and each.starts_on == first_days.get(each.dealer_id):
            first_sources[each.dealer_id].append(each.source)
        elif each.source:
            added.append(source_added(each, prices, account.currency, on=each.starts_on))
    publish(
        *(dealer_onboarded(dealer, first_sources[dealer.id]) for dealer in dealers),
        *added,
        *(end_scheduled(each) for each in stopped if not each.source or each.own_end),
        context=context,
    )
    for successor in (each for each in dealers if each.predecessor_id):
        announce_move(successor, context=context)
    started.update(is_start_announced=True)
    stopped.update(announce_stop_on=None)
