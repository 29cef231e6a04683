"""Moving the ends that stops gave, once the billing terms or a trial turn out otherwise."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from uuid import UUID

from django.db.models import QuerySet

from accounts.models import Dealer, Subscription
from core.calendar import Month
from core.context import Context
from core.errors import Refused
from events.outbox import publish
from products.resellers.billing import cursor
from products.resellers.ends import end_with_reseller, load_stops, save_ends, set_cancelled, set_end, stops_of
from products.resellers.events import cancelled, end_scheduled
from products.resellers.models import Reseller
from products.resellers.stops import Stops


def follow_terms(reseller: Reseller, *, since: Month, context: Context) -> None:
    """Move the ends of stops dated from a month on to where the locked reseller's stored terms put them."""
    dealers = reseller.dealers.all()
    if reseller.stop_on and reseller.ends_on and reseller.stop_on >= since.first_day:
        ends_on = load_stops(reseller).last_day(reseller.stop_on)
        cursor.rewind_top_ups([reseller.id], Month.of(min(ends_on, reseller.ends_on)).next)
        reseller.ends_on = ends_on
        reseller.save(update_fields=["ends_on"])
    else:
        stopped = Subscription.objects.filter(account=reseller, stop_on__gte=since.first_day)
        dealers = dealers.filter(id__in=stopped.values("dealer"))
    follow_stops(reseller, dealers, context=context)


def follow_stops(reseller: Reseller, dealers: QuerySet[Dealer], *, context: Context) -> None:
    """Work these dealers' ends out again from the days of their stops. The caller corrects what was charged."""
    terms, changed, events = load_stops(reseller).terms, [], []
    moved = set(dealers.filter(successor__isnull=False).values_list("id", flat=True))
    for dealer in dealers.filter(cancelled_at=None).prefetch_related("subscriptions__source"):
        subscriptions = dealer.periods
        before = [(_state(each), each.ends_on, each.is_start_announced) for each in subscriptions]
        _refit(reseller, dealer, subscriptions, stops_of(dealer, terms), is_moved=dealer.id in moved)
        for each, (state, ends_on, was_announced) in zip(subscriptions, before, strict=True):
            changed += [each] if _state(each) != state else []
            if each.is_cancelled:
                is_dropped = each.source_id and dealer.base.has_ended(each.starts_on)
                events += [cancelled(each)] if was_announced and is_dropped else []
            elif each.ends_on not in (None, ends_on) and not each.announce_stop_on:
                events += [end_scheduled(each)] if each.own_end or not each.source_id else []
    save_ends(changed)
    publish(*events, context=context)


def _state(each: Subscription) -> object:
    return each.ends_on, each.ends_with_parent, each.later_own_end, each.stop_on


def _refit(
    reseller: Reseller, dealer: Dealer, subscriptions: Sequence[Subscription], stops: Stops, *, is_moved: bool
) -> None:
    """A restart that now falls before the end only takes the stop back, so the two subscriptions become one."""
    kept: defaultdict[UUID | None, list[Subscription]] = defaultdict(list)
    for each in sorted(subscriptions, key=lambda each: each.source_id is not None):
        if each.source_id:
            parent = [base for base in kept[None] if base.starts_on <= each.starts_on][-1].ends_on
        else:
            parent = _parents_end(reseller, dealer, each)
        is_fixed = is_moved and not each.source_id and each is dealer.base
        own = stops.last_day(each.stop_on) if each.stop_on and not is_fixed else each.asked_end
        earlier = kept[each.source_id]
        if earlier and not earlier[-1].has_ended(each.starts_on):
            joined = earlier[-1]
            joined.stop_on, joined.announce_stop_on = each.stop_on, each.announce_stop_on
            joined.changed_on = each.changed_on
            set_end(joined, own=own, parent=parent)
            set_cancelled(each)
        else:
            set_end(each, own=own, parent=parent)
            earlier += [] if each.is_cancelled else [each]


def _parents_end(reseller: Reseller, dealer: Dealer, base: Subscription) -> date | None:
    if base.ends_with_parent and not (reseller.stop_on and not base.has_ended(reseller.stop_on)):
        return base.ends_on  # With an earlier stop of the reseller, which has come back since.
    if (ends_on := end_with_reseller(reseller, dealer)) and ends_on < base.starts_on:
        raise Refused(
            f"{reseller} would end on {ends_on}, before {dealer} starts on {base.starts_on}. "
            "Activate the reseller or cancel that dealer first."
        )
    return ends_on
