"""Turning daily spend into charges. The caller holds the account's lock, so the sums cannot change."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import ROUND_DOWN, Decimal
from uuid import UUID

from django.db.models import F, Max

from accounts.models import Account
from core.calendar import Month
from core.context import Context
from core.ids import new_id
from core.money import ZERO, Currency, even_price
from events.models import Pause
from events.outbox import publish
from invoicing.charges.store import uninvoiced
from invoicing.corrections.deductions import deduct_held_back
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices
from invoicing.models import Charge
from invoicing.product import Due
from invoicing.values import ChargeFacts
from products.ads.apps import AD_SPEND
from products.ads.events import threshold_reached
from products.ads.models import UNCHARGED, AdAccount, DailySpend
from products.ads.wordings import Spend


def key_of(campaign_id: UUID, type: str) -> str:
    return f"{campaign_id} {type}"


def read_key(key: str) -> tuple[UUID | None, str | None]:
    """Return a charge's campaign and type. A one-off charge has neither."""
    campaign, _, type = key.partition(" ")
    return (UUID(campaign), type) if key else (None, None)


def rounded_down(spend: Decimal, currency: Currency) -> Decimal:
    """Round down, so that rounding cannot overdraw a wallet: 3 impressions at 12.5 dong are 37, not 38."""
    return spend.quantize(currency.minor_unit, ROUND_DOWN)


def uncharged_spend(account: Account, *, start: date = date.min, end: date = date.max) -> Due:
    """Propose a charge for each month, campaign and type that has uncharged spend between two days."""
    days = list(DailySpend.objects.filter(UNCHARGED, account=account.id, day__range=(start, end)).order_by("day"))
    if not days:
        return Due()
    groups = defaultdict(list)
    for day in days:
        groups[Month.of(day.day), key_of(day.campaign_id, day.type)].append(day)
    earlier = Charge.objects.filter(account=account, type=AD_SPEND, period__in={each for each, _ in groups})
    ends = earlier.values_list("period", "key").annotate(end=Max(F("counted_from") + F("quantity")))
    counted = {(period, key): end for period, key, end in ends}

    def mark_recorded() -> None:
        sums = DailySpend.objects.filter(id__in=[day.id for day in days])
        sums.update(charged_quantity=F("quantity"), charged_amount=F("amount"))
        exact = sum(day.amount - day.charged_amount for day in days)
        AdAccount.objects.filter(pk=account.id).update(unbilled=F("unbilled") - exact, opening_fraction=ZERO)

    charges = [_charge(groups[each], counted.get(each, 0), account.currency) for each in sorted(groups)]
    return Due(charges=charges, mark_recorded=mark_recorded)


def _charge(days: Sequence[DailySpend], counted_from: int, currency: Currency) -> ChargeFacts:
    first, month = days[0], Month.of(days[0].day)
    quantity = sum(day.quantity - day.charged_quantity for day in days)
    amount = rounded_down(sum((day.amount - day.charged_amount for day in days), ZERO), currency)
    return ChargeFacts(
        id=new_id(),
        type=AD_SPEND,
        key=key_of(first.campaign_id, first.type),
        wording=Spend.key,
        quantity=quantity,
        counted_from=counted_from,
        unit_price=even_price(amount, quantity),
        amount=amount,
        period=month,
        service_start=first.day,
        service_end=days[-1].day,
        billing_day=month.next.first_day,
    )


def bill_at_threshold(account: AdAccount, *, context: Context) -> None:
    """Invoice all unbilled spend if it has reached the threshold. Call it last under the lock, as it takes a number."""
    is_reached = account.threshold is not None and account.unbilled >= account.threshold
    if is_reached and account.charges_at_threshold and not account.billing_hold:
        if Pause.in_force().exists():
            return  # As with a billing hold, the spend is accepted now and invoiced later.
        due = deduct_held_back(account, uncharged_spend(account))
        drafts = draft_invoices(account, [uninvoiced(account, due)])
        (invoice,) = record_and_issue(account, due, drafts, on=context.today, context=context)
        publish(threshold_reached(account, invoice), context=context)
