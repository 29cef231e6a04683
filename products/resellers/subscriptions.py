"""The checks, steps and results shared by the services that start and stop dealers, sources and resellers."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import NamedTuple
from uuid import UUID

from django.db.models import F, Max, Q
from django.utils.translation import gettext

from accounts.locking import lock_accounts, unknown_account
from accounts.models import Account, Dealer, Source, Subscription
from core.calendar import ONE_DAY, Month, day_of
from core.context import Context
from core.errors import NotFound, Refused
from core.telemetry.tracing import note_account
from invoicing.charges.due import counting_unbilled
from invoicing.models import STANDING
from pricing.kinds import PriceType
from pricing.loading import load_prices
from products.resellers.billing import cursor
from products.resellers.billing.due import record_first_charges
from products.resellers.billing.scope import Scope
from products.resellers.customer_limits import check_priced
from products.resellers.ends import announce_stops, follow_parent, save_ends, set_own_end
from products.resellers.models import MissingPrice, Reseller
from products.resellers.stops import Stops


def lock_reseller(account_id: UUID) -> Reseller:
    return lock_resellers([account_id])[account_id]


def lock_resellers(account_ids: Collection[UUID]) -> dict[UUID, Reseller]:
    """Lock many resellers at once, or refuse an id that is no reseller's."""
    accounts, resellers = lock_accounts(account_ids), Reseller.objects.in_bulk(account_ids)
    for id in account_ids:
        if id not in accounts:
            raise unknown_account(id)
        if id not in resellers:
            raise Refused(f"{accounts[id]} is not a reseller.", field="account_id")
    if len(resellers) == 1:
        note_account(*resellers)
    return resellers


def lock_dealer(dealer_id: UUID) -> tuple[Reseller, Dealer]:
    """Lock a dealer's reseller, and return both, with the dealer's subscriptions."""
    account_id = Dealer.objects.filter(id=dealer_id).values_list("account_id", flat=True).first()
    if account_id is None:
        raise NotFound(f"There is no dealer with the id {dealer_id}.")
    return lock_reseller(account_id), Dealer.objects.prefetch_related("subscriptions__source").get(id=dealer_id)


def day_of_change(on: date | None, *, context: Context, field: str = "on") -> date:
    """Return the day that a start or a stop is dated: today unless it says otherwise, and at most two years ahead."""
    if on and on > (limit := horizon(context.today)):
        raise Refused(f"{on} is more than two years ahead. Give {limit} or an earlier day.", field=field)
    return on or context.today


def horizon(today: date) -> date:
    month = Month.of(today).plus(24)
    return month.first_day.replace(day=min(today.day, month.length))


def check_order(on: date, dealer: Dealer, after: Iterable[Subscription], *, today: date = date.max) -> None:
    """Refuse a change that is dated before onboarding, or before the latest change of any subscription in `after`.

    A start that lies after `today` has not happened yet, so it is in nothing's way.
    """
    if dealer.cancelled_at:
        how = "called off" if was_called_off(dealer) else "cancelled as added in error"
        for_customer = gettext("%(name)s was cancelled. Add it again instead.") % {"name": dealer}
        raise Refused(f"{dealer} was {how}. Onboard it again instead.", for_customer=for_customer)
    if on < dealer.onboarded_on:
        verb = "starts" if today < dealer.onboarded_on else "was onboarded"
        raise Refused(f"{on} is before {dealer} {verb}, on {dealer.onboarded_on}.", field="on")
    latest = max((each.changed_on for each in after if not each.is_cancelled and each.starts_on <= today), default=on)
    if on < latest:
        raise Refused(f"{on} is before the previous change to {dealer}. Give {latest} or a later day.", field="on")


def was_called_off(dealer: Dealer) -> bool:
    return dealer.cancelled_at is not None and day_of(dealer.cancelled_at) < dealer.onboarded_on


def check_not_moved(dealer: Dealer, source_id: UUID | None = None) -> None:
    """Refuse a change that the dealer's successor would not follow. With a source, only if the successor has it."""
    successors = Dealer.objects.filter(predecessor=dealer)
    if source_id:
        having = Subscription.objects.filter(dealer__in=successors, source=source_id)
        successors = successors.filter(id__in=having.exclude(ends_on__lt=F("starts_on")).values("dealer"))
    if successor := successors.first():
        raise Refused(
            f"{dealer} was moved, and is the dealer {successor.id} from {successor.onboarded_on}. "
            f"Make the change there, or {'cancel the source there' if source_id else 'undo the move'} first.",
            code="DEALER_MOVED",
            for_customer=ask_us(dealer),
        )


def check_not_part_of_move(dealer: Dealer) -> None:
    """A successor starts where its predecessor ends, and has taken over its usage, trial and first paid month."""
    check_not_moved(dealer)
    if dealer.predecessor_id:
        message = f"{dealer} is moved here from {dealer.onboarded_on}. Undo that move first, or stop it from that day."
        raise Refused(message, code="DEALER_MOVED", for_customer=ask_us(dealer))


def ask_us(subject: object) -> str:
    """What a customer reads of a refusal whose cause or remedy is finance's."""
    return gettext("You cannot make this change to %(name)s yourself. Ask us to make it.") % {"name": subject}


def check_trial(trial_ends_on: date | None, *, onboarded_on: date, context: Context) -> None:
    if not trial_ends_on:
        return
    if trial_ends_on < onboarded_on:
        message = f"A trial cannot end on {trial_ends_on}, before the dealer starts on {onboarded_on}."
        raise Refused(f"{message} Correct one of the dates.", field="trial_ends_on")
    if trial_ends_on > (limit := horizon(max(onboarded_on, context.today))):
        raise Refused(f"A trial can last until {limit}, not until {trial_ends_on}.", field="trial_ends_on")


def check_not_before_reactivation(on: date, reseller: Reseller, *, until: date = date.max, field: str = "on") -> None:
    """Refuse a start before the reseller was reactivated, which would bill the months when it was disabled."""
    changed_on = reseller.status_changed_on
    if changed_on and on < changed_on <= until and reactivated_among([reseller]):
        raise before_reactivation(on, reseller, field=field)


def reactivated_among(resellers: Iterable[Reseller]) -> set[UUID]:
    """Return the ids of those whose dealers had ended with them before their latest change of status."""
    changed = [each.id for each in resellers if each.status_changed_on]
    ended_with_it = Subscription.objects.filter(account__in=changed, source=None, ends_with_parent=True)
    earlier = ended_with_it.filter(ends_on__lt=F("account__reseller__status_changed_on"))
    return set(earlier.values_list("account", flat=True).distinct())


def before_reactivation(on: date, reseller: Reseller, *, field: str = "on") -> Refused:
    advice = f"Give {reseller.status_changed_on} or a later day."
    return Refused(f"{on} is before the previous change to {reseller}. {advice}", field=field)


def check_billed_through(billed_through: Month | None, *, onboarded_on: date) -> None:
    if billed_through and Month.of(onboarded_on) > billed_through:
        raise Refused(
            f"A dealer billed through {billed_through} was onboarded in or before that month, not on {onboarded_on}. "
            "Give the day on which it was onboarded.",
            field="billed_through",
        )


@contextmanager
def stopping(scope: Scope, subject: str, *, on: date, stops: Stops, context: Context) -> Iterator[None]:
    """Surround a stop of the scope's subscriptions that is dated `on`, and credits nothing.

    It is refused if anything after its end is already charged, since that charge would stay owed.
    """
    ends_on, since = stops.last_day(on), replace(scope, since=Month.of(on))
    on_trial = Q(dealer__onboarded_on__lte=on, dealer__trial_ends_on__gte=on)
    fees = since.charges(PriceType.SUBSCRIPTION) | since.charges(PriceType.SETUP)
    later = fees.filter(STANDING, Q(period__gt=Month.of(ends_on)) | on_trial)
    found = later.aggregate(month=Max("period"), trial=Max("dealer__trial_ends_on", filter=on_trial))
    if latest := found["month"]:
        earliest = max(stops.terms.term_of(latest).first.first_day, (found["trial"] or date.min) + ONE_DAY)
        when = "during its trial, when nothing is owed" if found["trial"] else "earlier"
        raise Refused(
            f"{latest.name} {latest.first_day.year} is already charged, so the earliest day allowed is "
            f"{earliest}. If the service really ended {when}, credit the later months, with a reason.",
            field="on",
            code="MONTH_ALREADY_CHARGED",
            for_customer=gettext("A later month is already charged. Ask us to make this change."),
        )
    with counting_unbilled(scope.account, subject, when=ends_on < context.today, context=context):
        yield
    missing = MissingPrice.objects.filter(scope.of_dealers(), account=scope.account, type=PriceType.SUBSCRIPTION)
    (missing.filter(source=scope.price[1]) if scope.price else missing).filter(Q(day__gt=ends_on) | on_trial).delete()


def start(
    account: Account,
    dealer: Dealer,
    sources: Sequence[Source | None],
    *,
    on: date,
    until: date | None,
    context: Context,
) -> list[Subscription]:
    """Start subscriptions and charge their first term, once due. `until` is their parent's end, if it has one."""
    if context.bound_to:
        check_priced(sources, dealer, load_prices(account.id), on=on, field="source_id")
    started = Subscription.objects.bulk_create(
        Subscription(
            account=account,
            dealer=dealer,
            source=source,
            starts_on=on,
            changed_on=on,
            ends_on=until,
            ends_with_parent=until is not None,
            is_start_announced=on <= context.today,
            **context.created,
        )
        for source in sources
    )
    if on <= context.today:
        record_first_charges(account, dealer, on=on, with_setup=None in sources, context=context)
    else:
        cursor.rewind(account.id, Month.of(on))  # With terms, it can be past that month.
    return started


def stop(subscription: Subscription, *, on: date, ends_on: date, stop_on: date | None, context: Context) -> date:
    """End a subscription, as asked on a day, and return its last day. Reactivating its parent will not undo that."""
    set_own_end(subscription, ends_on, stop_on=stop_on, parent=subscription.ends_on)
    note_change(subscription, on=on, context=context)
    announce_stops([subscription], on=on, context=context)
    save_ends([subscription])
    return subscription.ends_on or ends_on


def note_change(subscription: Subscription, *, on: date, context: Context) -> None:
    """A change that is dated ahead counts from today, so that it does not block the changes of the days between."""
    subscription.changed_on = max(min(on, context.today), subscription.starts_on)


def extend_sources(base: Subscription, sources: Iterable[Subscription], *, until: date | None) -> list[Subscription]:
    """Give a dealer's sources the base's new end, in place of `until`. Return those that ended with it."""
    returning = [each for each in sources if each.ends_with_parent and each.ends_on == until]
    follow_parent(returning, base.ends_on)
    return returning


class Started(NamedTuple):
    message: str
    is_repeat: bool = False


class Stopped(NamedTuple):
    ends_on: date
    message: str


def already_started(subject: object, state: str) -> Started:
    return Started(f"{subject} {state}, so nothing was changed.", is_repeat=True)


def already_stopped(subject: object, ends_on: date, *, today: date) -> Stopped:
    state = f"already ended on {ends_on}" if ends_on < today else f"is already set to end on {ends_on}"
    return Stopped(ends_on, f"{subject} {state}, so nothing was changed.")
