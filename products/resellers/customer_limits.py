"""What a reseller may do to its own dealers: change them as of today, at prices that it has.

Each check of a service names the arguments that a customer may give, and refuses any other.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from uuid import UUID

from django.utils.translation import gettext

from accounts.models import Dealer, Source
from core.calendar import ONE_DAY
from core.context import Context
from core.customers import check_not_given, check_own_account
from core.errors import Forbidden, NotFound, Refused
from pricing.kinds import PriceType
from pricing.layers import Prices

# Usage finds its dealer by the external id, so a reseller must not be able to drop one, or to take another's.
SET_EXTERNAL_ID = "set an external id"
_DOING = {
    **dict.fromkeys(["billed_through", "usage_billed_through", "ended_on"], "mark months as billed, or as ended"),
    "trial_ends_on": "give a trial",
    "external_id": SET_EXTERNAL_ID,
}


def check_onboarding(
    *,
    id: UUID | None = None,
    account_id: UUID,
    name: str,
    source_ids: Sequence[UUID],
    on: date | None = None,
    context: Context,
    **others: object,
) -> None:
    check_own_account(account_id=account_id, context=context)
    if id and Dealer.objects.filter(id=id).exists():
        check_own_dealer(dealer_id=id, context=context)  # A conflict would tell of another account's dealer.
    check_not_given(others, doing=_DOING)
    _check_today(on, context)


def check_start_or_stop(
    *, dealer_id: UUID, source_id: UUID | None = None, on: date | None = None, context: Context, **others: object
) -> None:
    check_own_dealer(dealer_id=dealer_id, context=context)
    check_not_given(others)
    _check_today(on, context)


def check_own_dealer(*, dealer_id: UUID, context: Context, **_others: object) -> None:
    if not Dealer.objects.filter(id=dealer_id, account=context.bound_to).exists():
        raise NotFound(f"There is no dealer with the id {dealer_id}.")


def _check_today(on: date | None, context: Context) -> None:
    """Backdating could lower its own bill."""
    if on not in (None, context.today):
        raise Forbidden("A credential that is bound to an account can date a change today only.", field="on")


def check_priced(
    sources: Iterable[Source | None], dealer: Dealer, prices: Prices, *, on: date, field: str | None = None
) -> None:
    """Refuse to start what has no price on its first paid day. None is the base subscription."""
    paid_on = max(on, dealer.trial_ends_on + ONE_DAY) if dealer.trial_ends_on else on
    for source in sources:
        if prices.timeline(PriceType.SUBSCRIPTION, source.id if source else None, dealer.id).on(paid_on):
            continue
        if source is None:
            raise Refused(gettext("Your account has no price for a dealer yet. Ask us for one."), code="NO_PRICE")
        message = gettext("Your account has no price for %(source)s yet. Ask us for one.") % {"source": source.name}
        raise Refused(message, field=field, code="NO_PRICE")
