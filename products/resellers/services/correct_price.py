from collections.abc import Sequence
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_with_account
from accounts.models import Dealer, Subscription
from approvals.gate import approvable, propose
from core.errors import Refused
from core.stamp import Stamp
from core.transactions import atomic
from invoicing.charges import facts_of
from invoicing.corrections import Effect, begin
from invoicing.facts import ChargeFacts
from invoicing.models import STANDING, Charge, Mistake
from pricing.kinds import PriceType
from pricing.models import Price
from pricing.price_list import load_timelines
from pricing.terms import check_tiers_span_whole_months, terms_of
from pricing.tiers import Tiers
from products.resellers import proposals
from usage.uncharged import lock_months, mark_uncharged


@atomic
@approvable("price.correct", "Correct a price")
def correct_price(
    *,
    price_id: UUID,
    amount: Decimal | None = None,
    tiers: Tiers | None = None,
    reason: str,
    dry_run: bool = False,
    stamp: Stamp,
) -> tuple[Price, Effect]:
    """Put a linked version in place of a mistyped one, and cancel its charges. The next run charges them anew."""
    account, wrong = lock_with_account(Price, price_id)
    if wrong.cancelled_at:
        raise Refused("This version was cancelled or corrected already. Correct the one that is in its place.")
    terms = terms_of(wrong.type, amount, tiers)
    if (terms["amount"], tiers) == (wrong.amount, wrong.tiers):
        raise Refused("That is the price which this version has. Give the right one.", field="amount")
    correction = begin(account, Mistake.PRICE, subject=wrong, reason=reason, stamp=stamp)

    Price.objects.filter(id=wrong.id).update(cancelled_at=stamp.at, updated_at=stamp.at)
    kept = ("account", "type", "source", "starts_at", "requested_end_at", "ends_at")
    right = Price.objects.create(
        corrects=wrong,
        original_id=wrong.original_id or wrong.id,
        updated_at=stamp.at,
        **{field: getattr(wrong, field) for field in kept},
        **terms,
        **stamp.created,
    )
    check_tiers_span_whole_months(load_timelines(account.id)[right.type, right.source_id])
    propose(lambda: proposals.of_price(right, old=wrong.version, new=right.version, today=stamp.today))

    charges = Charge.objects.filter(STANDING, account=account, price=wrong)
    _look_again(wrong, facts_of(charges))
    effect = Effect(dry_run)
    effect.cancel(correction, charges, stamp=stamp)
    return right, effect.finish()


def _look_again(price: Price, charges: Sequence[ChargeFacts]) -> None:
    """Move back the marks by which runs skip what they have charged."""
    months = {(charge.dealer_id, charge.period) for charge in charges if charge.dealer_id}
    dealers = {dealer_id for dealer_id, _ in months}
    if price.type == PriceType.SETUP:
        Dealer.objects.filter(id__in=dealers).update(is_setup_undecided=True)
    elif price.type == PriceType.PER_RECORD:
        mark_uncharged(lock_months(months))
    else:
        for month in sorted({month for _, month in months}):
            Subscription.objects.filter(
                dealer__in=[dealer_id for dealer_id, its in months if its == month],
                source=price.source_id,
                starts_on__lte=month.last_day,
                next_month__gt=month,
            ).update(next_month=month)
