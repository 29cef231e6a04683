"""Moving a dealer to another reseller, and undoing that.

The dealer ends, and a linked successor starts the next day. No charge changes its reseller: those of later months are
cancelled, and the other reseller is charged at its own prices.
"""

from dataclasses import replace
from datetime import date
from typing import Unpack, cast
from uuid import UUID

from accounts.models import Dealer
from accounts.moves import lock_for_move, records_of
from approvals.changes import Change, Term
from approvals.gate import approvable, propose
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.transactions import service
from core.errors import NotFound, Refused
from events.outbox import publish
from invoicing.corrections.effect import Effect, NewCharge, as_lines
from products.resellers.billing.contract_loading import load_contract, with_first_paid_day
from products.resellers.billing.due import record_first_charges
from products.resellers.billing.loading import load_fees
from products.resellers.billing.owed import calculate_owed
from products.resellers.billing.problems import describe_missing
from products.resellers.billing.scope import Scope
from products.resellers.corrections.contract_change import ChangeOptions, changing_scopes
from products.resellers.ends import cancel_subscriptions
from products.resellers.events import about_move, cancelled, dealer_onboarded, dealer_reactivated
from products.resellers.handover import carried_from, carry_on, end_before
from products.resellers.models import Reseller
from products.resellers.subscriptions import check_not_before_reactivation, horizon, lock_resellers
from usage.moving import move_usage


@service
@approvable("dealer.move", "Move a dealer to another reseller")
def move_dealer(
    *, dealer_id: UUID, account_id: UUID, from_month: Month, context: Context, **options: Unpack[ChangeOptions]
) -> tuple[Dealer, Effect]:
    """Return the successor. Unless this is a correction, the effect's new charges are those of its first month."""
    resellers = lock_resellers({_read(dealer_id).account_id, account_id})
    dealer, on = _read(dealer_id), from_month.first_day
    old, new = resellers[dealer.account_id], resellers[account_id]
    if moved := _successor_of(dealer):
        if (moved.account_id, moved.onboarded_on) != (account_id, on):
            message = f"{dealer} already has a move to {moved.account}, from {Month.of(moved.onboarded_on)}."
            raise Refused(f"{message} Undo that, or move its successor, {moved.id}.", code="DEALER_MOVED")
        return moved, Effect(options.get("dry_run", False))
    _check_leaving(dealer, from_month, today=context.today)
    _check_joining(dealer, new, from_month)
    successor = _new_successor(dealer, new, on=on, context=context)

    lock_for_move(dealer)
    scopes = [_scope(old, dealer, from_month), _scope(new, successor, from_month)]
    with changing_scopes(scopes, f"The move of {dealer}", context=context, **options) as effect:
        Dealer.objects.filter(id=dealer.id).update(original=successor.original_id)
        successor.save()
        carried = carried_from(dealer, on)
        carry_on(carried, successor, new, on=on, context=context)
        end_before(carried, on)
        move_usage(dealer, successor, since=from_month)
        propose(lambda: _summary(dealer, successor, "Moves to"), context=context)
        if on <= context.today:
            record_first_charges(new, successor, on=on, with_setup=False, context=context)
            sources = [each.source for each, _ in carried if each.source and each.starts_on <= on]
            publish(dealer_onboarded(successor, sources), context=context)
            announce_move(successor, context=context)
        else:
            publish(about_move("DealerMoveScheduled", dealer, successor), context=context)
        if not effect.corrections:
            _add_first_month(effect, scopes[1], from_month)
    return successor, effect


@service
@approvable("dealer.undo_move", "Undo a dealer's move")
def undo_move(*, dealer_id: UUID, context: Context, **options: Unpack[ChangeOptions]) -> tuple[Dealer | None, Effect]:
    """Give a dealer back what its successor has, and cancel that. Return the successor, or None if there is none."""
    dealer = _read(dealer_id)
    if not (found := _successor_of(dealer)):
        return None, Effect(options.get("dry_run", False))
    resellers = lock_resellers({dealer.account_id, found.account_id})
    dealer, successor = _read(dealer_id), _read(found.id)
    if successor.predecessor_id != dealer.id:  # Another request undid it while this waited for the locks.
        return None, Effect(options.get("dry_run", False))
    if later := _successor_of(successor):
        raise Refused(f"{dealer} has moved again, to {later.account}. First undo that move, of {successor.id}.")
    old, new, on = resellers[dealer.account_id], resellers[successor.account_id], successor.onboarded_on
    _check_in_service(old, on, field="dealer_id")

    lock_for_move(dealer)
    scopes = [_scope(new, successor, Month.of(on)), _scope(old, dealer, Month.of(on))]
    with changing_scopes(
        scopes, f"The move of {dealer}", refusal=_cannot_call_off, context=context, **options
    ) as effect:
        events = [about_move("DealerMoveUndone", dealer, successor)]
        events += [cancelled(successor.base)] if successor.base.is_start_announced else []
        events += [dealer_reactivated(dealer.base, on=on)] if dealer.base.is_end_announced else []
        carry_on(carried_from(successor, on), dealer, old, on=on, context=context)
        cancel_subscriptions(list(successor.subscriptions.all()))
        move_usage(successor, dealer, since=Month.of(on))
        Dealer.objects.filter(id=successor.id).update(predecessor=None, cancelled_at=context.at)
        _hand_over_external_id(successor, dealer)
        propose(lambda: _summary(dealer, successor, "No longer moves to"), context=context)
        publish(*events, context=context)
    return successor, effect


def announce_move(successor: Dealer, *, context: Context) -> None:
    """On the day of a move, the external id passes to the successor, and other systems are told."""
    earlier = records_of(successor).filter(onboarded_on__lt=successor.onboarded_on, cancelled_at=None)
    if holder := earlier.exclude(external_id="").order_by("onboarded_on").last():
        _hand_over_external_id(holder, successor)
    publish(about_move("DealerMoved", cast(Dealer, successor.predecessor), successor), context=context)


def _read(dealer_id: UUID) -> Dealer:
    if dealer := Dealer.objects.prefetch_related("subscriptions__source").filter(id=dealer_id).first():
        return dealer
    raise NotFound(f"There is no dealer with the id {dealer_id}.")


def _successor_of(dealer: Dealer) -> Dealer | None:
    return Dealer.objects.filter(predecessor=dealer).first()


def _scope(reseller: Reseller, dealer: Dealer, since: Month) -> Scope:
    return Scope(account=reseller, dealer_ids=[dealer.id], since=since)


def _check_leaving(dealer: Dealer, month: Month, *, today: date) -> None:
    if dealer.cancelled_at or dealer.base.is_cancelled:
        raise Refused(f"{dealer} was cancelled, so there is nothing to move. Onboard it at the other reseller.")
    if month > (latest := Month.of(horizon(today))):
        raise Refused(f"{month} is more than two years ahead. Give {latest} or an earlier month.", field="from_month")
    if month <= (first := Month.of(dealer.base.starts_on)):
        message = (
            f"{dealer} started with {dealer.account} on {dealer.base.starts_on}. Give {first.next} or a later month."
        )
        raise Refused(message, field="from_month")
    if month <= (billed := max(filter(None, [dealer.billed_through, dealer.usage_billed_through, first]))):
        message = f"An earlier system billed {dealer} through {billed}. Give {billed.next} or a later month."
        raise Refused(message, field="from_month")
    if dealer.base.has_ended(month.first_day - ONE_DAY) or not carried_from(dealer, month.first_day):
        message = f"The last day of {dealer} is {dealer.base.ends_on}. Activate it first, or give an earlier month."
        raise Refused(message, field="from_month")


def _check_joining(dealer: Dealer, reseller: Reseller, month: Month) -> None:
    if reseller.id == dealer.account_id:
        raise Refused(f"{dealer} is already with {reseller}. Give another reseller.", field="account_id")
    _check_in_service(reseller, month.first_day, field="account_id")


def _check_in_service(reseller: Reseller, on: date, *, field: str) -> None:
    if reseller.ends_on and reseller.ends_on < on:
        raise Refused(
            f"{reseller} is disabled, with {reseller.ends_on} as its last day. Activate it first.", field=field
        )
    check_not_before_reactivation(on, reseller, field="from_month")


def _new_successor(dealer: Dealer, reseller: Reseller, *, on: date, context: Context) -> Dealer:
    first_paid_on = with_first_paid_day(Dealer.objects.filter(id=dealer.id)).get().first_paid_on
    return Dealer(
        account=reseller,
        name=dealer.name,
        onboarded_on=on,
        predecessor=dealer,
        original_id=dealer.original_id or dealer.id,
        is_setup_exempt=True,
        first_month=dealer.first_month or (first_paid_on and Month.of(first_paid_on)),
        trial_ends_on=dealer.trial_ends_on if dealer.trial_ends_on and on <= dealer.trial_ends_on else None,
        **context.created,
    )


def _hand_over_external_id(giver: Dealer, taker: Dealer) -> None:
    if giver.external_id and not taker.external_id:
        Dealer.objects.filter(id=giver.id).update(external_id="")
        Dealer.objects.filter(id=taker.id).update(external_id=giver.external_id)
        taker.external_id = giver.external_id


def _cannot_call_off(month: Month) -> Refused:
    message = f"Undoing the move would change what is already charged for {month.name} {month.first_day.year}."
    return Refused(f"{message} Apply it to what is charged, with a reason.", code="MONTH_ALREADY_CHARGED")


def _add_first_month(effect: Effect, scope: Scope, month: Month) -> None:
    facts = load_fees(replace(scope, through=month), load_contract(scope.account))
    owed = calculate_owed(replace(facts, charged_months={}), on=month.last_day)
    effect.new_charges += [NewCharge(line, line.charge.billing_day) for line in as_lines(scope.account, owed.charges)]
    effect.problems += describe_missing(scope.account, owed.unpriced)


def _summary(dealer: Dealer, successor: Dealer, heading: str) -> Change:
    terms = [
        Term("dealer", "Dealer", dealer.name, str(dealer.id)),
        Term("reseller", heading, successor.account.name, str(successor.account_id)),
        Term.of("from", "From", str(Month.of(successor.onboarded_on))),
    ]
    return Change(table="Moves", record_id=dealer.id, account=dealer.account, terms=terms, is_price=True)
