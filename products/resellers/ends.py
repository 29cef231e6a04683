"""Setting the last day of subscriptions. Each ends on its own day or with its parent, whichever comes first.

A source's parent is its dealer, and a dealer's is its reseller.
"""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

from django.db.models import F, Min

from accounts.models import Dealer, Subscription
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.bulk import InArray, update_rows
from events.outbox import publish
from products.resellers.billing import cursor
from products.resellers.billing.contract_loading import load_terms_of
from products.resellers.billing.paying_ahead import BillingTerms
from products.resellers.events import end_scheduled
from products.resellers.models import Reseller
from products.resellers.stops import Stops

_COLUMNS = [
    *("ends_on", "ends_with_parent", "later_own_end", "stop_on", "changed_on"),
    *("is_start_announced", "announce_stop_on", "is_end_announced"),
]


def load_stops(reseller: Reseller, dealer: Dealer | None = None) -> Stops:
    terms = load_terms_of([reseller.id])[reseller.id]
    return stops_of(dealer, terms) if dealer else Stops(terms)


def stops_of(dealer: Dealer, terms: BillingTerms) -> Stops:
    return Stops(terms, dealer.onboarded_on, dealer.trial_ends_on)


def end_with_reseller(reseller: Reseller, dealer: Dealer) -> date | None:
    """Return the day on which a dealer ends because its reseller does. One that is on trial ends with the trial."""
    end_of_trial = reseller.stop_on and stops_of(dealer, BillingTerms()).end_of_trial(reseller.stop_on)
    return min(filter(None, [reseller.ends_on, end_of_trial]), default=None)


def set_end(subscription: Subscription, *, own: date | None, parent: date | None) -> None:
    """An end of its own that comes later is kept, should the parent carry on. Store the result with `save_ends`."""
    ends_on = min(filter(None, [own, parent]), default=None)
    subscription.is_end_announced &= ends_on == subscription.ends_on
    subscription.ends_on, subscription.ends_with_parent = ends_on, ends_on != own
    subscription.later_own_end = own if subscription.ends_with_parent else None
    if subscription.is_cancelled:
        set_cancelled(subscription)


def set_own_end(subscription: Subscription, ends_on: date | None, *, stop_on: date | None, parent: date | None) -> None:
    """`stop_on` is the day that the stop is dated. Without one, the end is a fact that no change of term moves."""
    subscription.stop_on, subscription.announce_stop_on = stop_on, None
    set_end(subscription, own=ends_on, parent=parent)


def set_cancelled(subscription: Subscription) -> None:
    subscription.ends_on, subscription.changed_on = subscription.starts_on - ONE_DAY, subscription.starts_on
    subscription.ends_with_parent = False
    subscription.later_own_end = subscription.stop_on = subscription.announce_stop_on = None
    subscription.is_start_announced = subscription.is_end_announced = True


def follow_parent(subscriptions: Iterable[Subscription], ends_on: date | None) -> None:
    """Give subscriptions their parent's new end. One that would start after it is cancelled."""
    for each in subscriptions:
        set_end(each, own=each.asked_end, parent=ends_on)


def save_ends(subscriptions: Collection[Subscription]) -> None:
    stored = Subscription.objects.filter(InArray(F("id"), [each.id for each in subscriptions])).exclude(ends_on=None)
    for account_id, ended in stored.values_list("account").annotate(Min("ends_on")):
        cursor.rewind(account_id, Month.of(ended + ONE_DAY))  # The cursor may be past the months that are now owed.
    for is_open in False, True:  # Only one of a kind may be open at any moment.
        update_rows([each for each in subscriptions if (each.ends_on is None) == is_open], _COLUMNS)


def cancel_subscriptions(subscriptions: Collection[Subscription]) -> None:
    """Make subscriptions count as never started."""
    for each in subscriptions:
        set_cancelled(each)
    update_rows(subscriptions, _COLUMNS)


def announce_stops(subscriptions: Sequence[Subscription], *, on: date | None = None, context: Context) -> None:
    """Publish that these will end or, for a stop that is dated ahead, leave that to its day. Then `save_ends`.

    The stop is dated `on`, and by default as each one's own stop.
    """
    ending = [each for each in subscriptions if not each.is_cancelled]
    for each in ending:
        day = max(on or each.stop_on or date.min, each.starts_on)
        each.announce_stop_on = day if day > context.today else None
    publish(*(end_scheduled(each) for each in ending if not each.announce_stop_on), context=context)
