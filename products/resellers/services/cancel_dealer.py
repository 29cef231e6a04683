"""Cancelling a dealer, or one of its sources, that was added in error."""

from typing import Unpack
from uuid import UUID

from accounts.models import Dealer, Subscription
from approvals.gate import approvable
from core.calendar import Month
from core.context import Context
from core.db.transactions import service
from core.errors import NotFound
from events.outbox import publish
from invoicing.corrections.corrector import Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import Mistake
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from products.resellers.billing.scope import Scope
from products.resellers.billing.waived_usage import record_waived_rows
from products.resellers.corrections.reopen import reopen_months
from products.resellers.ends import cancel_subscriptions
from products.resellers.events import cancelled
from products.resellers.subscriptions import check_not_moved, check_not_part_of_move, lock_dealer
from products.resellers.warnings import source_removal_warnings


@service
@approvable("dealer.cancel", "Cancel a dealer")
def cancel_dealer(*, dealer_id: UUID, context: Context, **options: Unpack[Options]) -> Effect:
    """The dealer counts as never started: its charges are cancelled, and it owes nothing more, not even for usage."""
    reseller, dealer = lock_dealer(dealer_id)
    check_not_part_of_move(dealer)
    with correcting(Mistake.DEALER, context=context, **options) as corrector:
        if not dealer.cancelled_at:
            correction = corrector.begin(reseller, subject=dealer)
            record_waived_rows(reseller.id, Scope(account=reseller, dealer_ids=[dealer.id]).usage_charges())
            dealer.cancelled_at = context.at
            dealer.save(update_fields=["cancelled_at"])
            if dealer.base.is_start_announced:
                publish(cancelled(dealer.base), context=context)
            cancel_subscriptions(list(dealer.subscriptions.all()))
            one_offs = dealer.charges.filter(type=ChargeType.ONE_OFF).values_list("id", flat=True)
            reopen_months(corrector, correction, Scope(account=reseller, dealer_ids=[dealer.id]), also=list(one_offs))
    return corrector.effect


@service
@approvable("source.cancel", "Cancel a dealer's source")
def cancel_source(*, dealer_id: UUID, source_id: UUID, context: Context, **options: Unpack[Options]) -> Effect:
    """Cancel the source's latest subscription, as if it had never started. Earlier ones are kept."""
    reseller, dealer = lock_dealer(dealer_id)
    subscription = dealer.latest.get(source_id)
    if subscription is None:
        raise NotFound(f"{dealer} has no source with the id {source_id}.")
    check_not_moved(dealer, source_id)
    with correcting(Mistake.SOURCE, context=context, **options) as corrector:
        if not _is_repeat(dealer, subscription):
            correction = corrector.begin(reseller, subject=subscription)
            since, price = Month.of(subscription.starts_on), (PriceType.SUBSCRIPTION, source_id)
            corrector.effect.problems.extend(source_removal_warnings(dealer, source_id))
            if subscription.is_start_announced:
                publish(cancelled(subscription), context=context)
            cancel_subscriptions([subscription])
            # An earlier subscription is now the latest, and must not restart with the dealer.
            earlier = dealer.subscriptions.filter(source=source_id, ends_with_parent=True)
            earlier.update(ends_with_parent=False, later_own_end=None, stop_on=None)
            scope = Scope(account=reseller, since=since, dealer_ids=[dealer.id], price=price)
            reopen_months(corrector, correction, scope)
    return corrector.effect


def _is_repeat(dealer: Dealer, latest: Subscription) -> bool:
    """Say whether the latest subscription is already cancelled. A repeated request must not cancel an earlier one."""
    return any(
        each.is_cancelled and each.created_at >= latest.created_at and latest.has_ended(each.starts_on)
        for each in dealer.subscriptions.all()
        if each.source_id == latest.source_id
    )
