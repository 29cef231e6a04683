"""Adding dealers: one from the API or the admin, or a thousand from a file, in the same few statements."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple
from uuid import UUID

from accounts.external_ids import external_id_conflicts
from accounts.models import Dealer, Source, Subscription
from accounts.services.sources import check_not_retired, pick_sources
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.bulk import copy_rows
from core.db.client_ids import find_repeat
from core.db.transactions import customer_service
from core.errors import Refused
from core.ids import new_id, new_ids
from events.outbox import publish
from invoicing.charges.store import insert_charges
from invoicing.values import ChargeFacts
from products.resellers.billing import cursor
from products.resellers.billing.contract_loading import load_cohorts, load_contracts
from products.resellers.billing.facts import Contract, DealerFacts, Facts, Service, Setup
from products.resellers.billing.owed import calculate_owed
from products.resellers.billing.subscription_tiers import TierCounts
from products.resellers.billing.trials import first_paid_day
from products.resellers.customer_limits import check_onboarding, check_priced
from products.resellers.ends import end_with_reseller
from products.resellers.events import dealer_onboarded
from products.resellers.models import KIND, MissingPrice, Reseller
from products.resellers.source_history import DatedSource, Period, periods_of
from products.resellers.stops import Stops
from products.resellers.subscriptions import (
    before_reactivation,
    check_billed_through,
    check_trial,
    day_of_change,
    horizon,
    lock_resellers,
    reactivated_among,
)


@dataclass(frozen=True, slots=True, kw_only=True)
class NewDealer:
    id: UUID
    account_id: UUID
    name: str
    external_id: str = ""
    sources: Sequence[DatedSource]
    on: date | None = None
    trial_ends_on: date | None = None
    ended_on: date | None = None  # Any day of its last month of service, or of its trial.
    billed_through: Month | None = None
    usage_billed_through: Month | None = None

    @property
    def ends_on(self) -> date | None:
        return self.ended_on and self.stops.last_day(self.ended_on)

    @property
    def stops(self) -> Stops:
        """The ends that a dealer comes with are facts, which wait for no billing term."""
        return Stops(trial_ends_on=self.trial_ends_on)


class Onboarded(NamedTuple):
    dealer: Dealer
    sources: Sequence[Source]
    periods: Sequence[Period]
    ends_on: date | None  # Its own end, or its reseller's.
    ended_on: date | None  # Set if the end is its own.
    facts: Facts  # All that its setup and subscriptions depend on, with nothing charged yet.
    is_moved_in: bool


@customer_service(check_onboarding)
def onboard_dealer(
    *,
    id: UUID | None = None,
    account_id: UUID,
    name: str,
    external_id: str = "",
    source_ids: Sequence[UUID],
    on: date | None = None,
    trial_ends_on: date | None = None,
    ended_on: date | None = None,
    billed_through: Month | None = None,
    usage_billed_through: Month | None = None,
    context: Context,
) -> Dealer:
    """Add a dealer, and charge its setup and first term once they are due, unless an earlier system has billed them."""
    content: dict[str, Any] = {
        "account_id": account_id,
        "name": name,
        "trial_ends_on": trial_ends_on,
        "billed_through": billed_through,
        "usage_billed_through": usage_billed_through,
    }
    sources = [DatedSource(each) for each in source_ids]
    new = NewDealer(id=id or new_id(), external_id=external_id, sources=sources, on=on, ended_on=ended_on, **content)
    optional = {"external_id": external_id, "onboarded_on": on, "first_ends_on": new.ends_on}
    asked = content | {"first_sources": set(source_ids)} | {name: value for name, value in optional.items() if value}
    if repeat := find_repeat(Dealer, id, asked):
        return repeat
    (result,) = onboard_dealers([new], context=context)
    if isinstance(result, Refused):
        raise result
    return Dealer.objects.get(id=new.id)


def onboard_dealers(dealers: Sequence[NewDealer], *, context: Context) -> list[Onboarded | Refused]:
    """Add dealers of any resellers, in a service's transaction. Return each, or why it was refused.

    One that is moved in from an earlier system sends no event: other systems know it already. A start that
    lies ahead is published on its day.
    """
    resellers = lock_resellers({each.account_id for each in dealers})
    reactivated, contracts = reactivated_among(resellers.values()), load_contracts(resellers.values())
    catalogue = Source.objects.in_bulk({source.source_id for each in dealers for source in each.sources})
    taken = external_id_conflicts({each.id: each.external_id for each in dealers}, among=Dealer.objects.all())
    results: list[Onboarded | Refused] = []
    for new in dealers:
        reseller = resellers[new.account_id]
        try:
            on = day_of_change(new.on, context=context)
            check_trial(new.trial_ends_on, onboarded_on=on, context=context)
            _check(new, reseller, on=on, was_reactivated=reseller.id in reactivated)
            sources = pick_sources(dict.fromkeys(each.source_id for each in new.sources), catalogue, field="source_ids")
            if not new.billed_through:  # A dealer from an earlier system keeps what it had there.
                check_not_retired(sources, field="source_ids")
            built = _build(new, reseller, sources, contracts[reseller.id], on=on, context=context)
            if context.bound_to:
                check_priced([None, *sources], built.dealer, contracts[reseller.id].prices, on=on, field="source_ids")
        except Refused as refusal:
            results.append(refusal)
        else:
            results.append(taken.get(new.id) or built)

    added = [each for each in results if isinstance(each, Onboarded)]
    _insert_dealers([each.dealer for each in added], context=context)
    _start_subscriptions(added, context=context)
    _charge_first_months(added, context=context)
    new_today = [each for each in added if not each.is_moved_in and each.dealer.onboarded_on <= context.today]
    publish(*(dealer_onboarded(each.dealer, each.sources) for each in new_today), context=context)
    return results


def _check(new: NewDealer, reseller: Reseller, *, on: date, was_reactivated: bool) -> None:
    if not new.sources:
        raise Refused("A dealer needs at least one source.", field="source_ids")
    check_billed_through(new.billed_through, onboarded_on=on)
    if new.ended_on and new.ended_on < on:
        message = f"A dealer that ended on {new.ended_on} was onboarded by then, not on {on}. Correct one of the dates."
        raise Refused(message, field="ended_on")
    if reseller.ends_on and reseller.ends_on < on:
        raise Refused(f"{reseller} ended on {reseller.ends_on}. Activate it first.", field="account_id")
    if was_reactivated and on < (reseller.status_changed_on or on):
        raise before_reactivation(on, reseller)


def _build(
    new: NewDealer, reseller: Reseller, sources: Sequence[Source], contract: Contract, *, on: date, context: Context
) -> Onboarded:
    dealer = Dealer(
        id=new.id,
        account_id=reseller.id,
        name=new.name,
        external_id=new.external_id,
        onboarded_on=on,
        trial_ends_on=new.trial_ends_on,
        billed_through=new.billed_through,
        usage_billed_through=new.usage_billed_through,
        **context.created,
    )
    ends_on = min(filter(None, [new.ends_on, end_with_reseller(reseller, dealer)]), default=None)
    periods = periods_of(new.sources, new.stops, on=on, ends_on=ends_on, horizon=horizon(context.today))
    paid_on = first_paid_day(on, ends_on, trial_ends_on=new.trial_ends_on)
    names = {source.id: source.name for source in sources}
    served = [(None, None, on, ends_on), *((id, names[id], start, end) for id, start, end, _ in periods)]
    facts = Facts(
        contract=contract,
        dealers={dealer.id: DealerFacts(dealer.name, Month.of(paid_on) if paid_on else None, new.trial_ends_on)},
        setups=[Setup(dealer.id, paid_on)] if paid_on and not new.billed_through else [],
        services=[Service(dealer.id, *each, new.billed_through) for each in served],
    )
    own_end = new.ended_on if ends_on == new.ends_on else None
    has_history = any(each.starts_on != on or each.removed_on for each in periods)
    is_moved_in = bool(new.billed_through or new.ended_on or has_history)
    return Onboarded(dealer, sources, periods, ends_on, own_end, facts, is_moved_in)


def _insert_dealers(dealers: Collection[Dealer], *, context: Context) -> None:
    plain, months = (
        ["id", "account_id", "name", "external_id", "onboarded_on", "trial_ends_on"],
        ["billed_through", "usage_billed_through"],
    )
    plain_of, months_of, created = attrgetter(*plain), attrgetter(*months), (str(context.at), context.by)
    rows = ((*plain_of(each), *(month and month.first_day for month in months_of(each)), *created) for each in dealers)
    copy_rows(Dealer, [*plain, *months, *context.created], rows)


def _start_subscriptions(added: Collection[Onboarded], *, context: Context) -> None:
    """An end that has passed is not announced for a dealer that is moved in. One that lies ahead will be."""
    rows, ids, created, today = [], new_ids(), (str(context.at), context.by), context.today
    for dealer, _, periods, ends_on, ended_on, _, is_moved_in in added:
        for source_id, start, end, stopped_on in [(None, dealer.onboarded_on, ends_on, ended_on), *periods]:
            changed_on = max(start, min(stopped_on, today)) if stopped_on else start
            is_over = bool(is_moved_in and end and end < today)
            # An end within the trial follows a correction of the trial.
            stop_on = stopped_on if stopped_on and end == dealer.trial_ends_on else None
            dates = (start, end, changed_on, stop_on, bool(end and not stopped_on), start <= today, is_over)
            rows.append((next(ids), dealer.account_id, dealer.id, source_id, *dates, *created))
    columns = ["starts_on", "ends_on", "changed_on", "stop_on", "ends_with_parent"]
    columns += ["is_start_announced", "is_end_announced"]
    copy_rows(Subscription, ["id", "account_id", "dealer_id", "source_id", *columns, *context.created], rows)


def _charge_first_months(added: Collection[Onboarded], *, context: Context) -> None:
    """Charge each dealer's setup fee and first term if they are due, and leave the rest to the runs."""
    charges: defaultdict[UUID, list[ChargeFacts]] = defaultdict(list)
    missing: list[MissingPrice] = []
    next_months: dict[UUID, Month] = {}
    counted = {each.dealer.account_id for each in added if each.facts.contract.counts_subscriptions}
    counts = {id: TierCounts(cohorts) for id, cohorts in load_cohorts(counted).items()}
    for each in added:
        dealer, account_id = each.dealer, each.dealer.account_id
        facts = replace(each.facts, tier_counts=counts[account_id]) if account_id in counts else each.facts
        paid_on = dealer.trial_ends_on + ONE_DAY if dealer.trial_ends_on else dealer.onboarded_on
        owed = calculate_owed(facts, on=min(paid_on, context.today))
        charges[account_id] += owed.charges
        missing += [MissingPrice(account_id=account_id, **gap._asdict()) for gap in owed.unpriced]
        month = max(owed.next_month, dealer.billed_through.next) if dealer.billed_through else owed.next_month
        next_months[account_id] = min(month, next_months.get(account_id, month))
    insert_charges(charges, product=KIND, context=context)
    MissingPrice.objects.bulk_create(missing)
    cursor.rewind_each(next_months)
    _revisit_minimums([each.dealer for each in added], today=context.today)


def _revisit_minimums(dealers: Collection[Dealer], *, today: date) -> None:
    """A backdated dealer adds to past months, and months that an earlier system billed have no minimum."""
    if backdated := [each for each in dealers if Month.of(each.onboarded_on) < Month.of(today)]:
        first = Month.of(min(each.onboarded_on for each in backdated))
        cursor.rewind_top_ups({each.account_id for each in backdated}, first)
    cursor.rewind_top_ups(
        {each.account_id for each in dealers if each.billed_through or each.usage_billed_through}, None
    )
