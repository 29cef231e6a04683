"""Finding and recording what a reseller owes and has not been charged, by `calculate_owed`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from django.db.models import Q
from django.utils.translation import gettext_noop

from accounts.models import Account, Dealer
from core.calendar import Month, start_of
from core.context import Context
from invoicing.charges.store import record_due
from invoicing.corrections.deductions import deduct_held_back
from invoicing.product import Due
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from pricing.models import ListMembership, Price
from products.resellers.billing import cursor
from products.resellers.billing.charged import Charged
from products.resellers.billing.contract_loading import load_contract
from products.resellers.billing.loading import load_fees, load_owed
from products.resellers.billing.month_parts import finished_days
from products.resellers.billing.owed import calculate_owed
from products.resellers.billing.problems import describe_missing, describe_too_large, record_missing_prices
from products.resellers.billing.scope import Scope
from products.resellers.models import Cursor, MissingPrice, Reseller
from usage.sums import mark_charged


def find_due(account: Account, *, on: date, with_usage: bool, early_days: range = range(0)) -> Due:
    position = cursor.position(account.id)
    owed = load_owed(account, position, on=on, with_usage=with_usage, early_days=early_days)

    def mark_recorded() -> None:
        cursor.advance(account.id, position, cursor.Position(owed.next_month, owed.next_top_up if with_usage else None))
        mark_charged(owed.settled_usage)
        looked_at = MissingPrice.objects.filter(account=account, due_on__lte=on)
        (looked_at if with_usage else looked_at.exclude(type=PriceType.PER_RECORD)).delete()
        record_missing_prices(account, [each for each in owed.unpriced if each.due_on <= on])

    return Due(
        charges=owed.charges,
        repriced=[each.id for each in owed.repriced],
        reasons=_why_repriced(owed.repriced),
        missing_prices=describe_missing(account, owed.unpriced),
        too_large=describe_too_large(account, owed.too_large),
        mark_recorded=mark_recorded,
    )


def _why_repriced(charges: Sequence[Charged]) -> list[str]:
    reasons, usage = [], [each for each in charges if each.type == ChargeType.USAGE]
    if any(each.is_part for each in usage):
        reasons.append(gettext_noop("More usage reached a cheaper tier, so its month is charged anew."))
    elif usage:
        reasons.append(gettext_noop("Late usage reached a cheaper tier, so its month is charged anew."))
    if len(usage) < len(charges):
        reasons.append(gettext_noop("The month's charges changed, so its minimum top-up is worked out anew."))
    return reasons


def find_due_between(account: Account, *, start: date, end: date, on: date) -> Due:
    """Also bill the range's finished days of a running month. A later range of that month bills its rest."""
    due = find_due(account, on=on, with_usage=True, early_days=finished_days(start, end, on=on))
    usage = [each for each in due.charges if each.type == ChargeType.USAGE]
    earlier = Scope(account=account).charges(PriceType.PER_RECORD).filter(period__in={each.period for each in usage})
    dates = earlier.values_list("period", "service_start", "service_end").distinct()
    in_parts = {Month.of(on), *(month for month, *days in dates if days != [month.first_day, month.last_day])}
    parts = [each for each in usage if each.period in in_parts]
    return replace(due, in_range={each.id for each in parts if each.service_start <= end and start <= each.service_end})


def with_uncharged_fees(*, through: Month) -> Iterator[Account]:
    """Yield the resellers with a setup or a subscription up to a month's end that is not charged yet."""
    cursors = dict(Cursor.objects.values_list("account", "next_month"))
    for reseller in Reseller.objects.exclude(id__in=Cursor.objects.filter(next_month__gt=through).values("account")):
        facts = load_fees(
            Scope(account=reseller, since=cursors.get(reseller.id), through=through), load_contract(reseller)
        )
        if (owed := calculate_owed(facts, on=through.last_day)).charges or owed.unpriced:
            yield reseller


def with_uncharged_top_ups(*, through: Month) -> Iterator[Account]:
    """Yield the resellers that fall short of a minimum up to a month's end, and are not charged for that yet."""
    minimums = Price.objects.filter(type=PriceType.MINIMUM, starts_at__lt=start_of(through.next.first_day))
    members = Q(id__in=ListMembership.objects.filter(price_list__in=minimums.values("price_list")).values("account"))
    committed = Reseller.objects.filter(Q(id__in=minimums.values("account")) | members)
    for reseller in committed.exclude(id__in=Cursor.objects.filter(next_top_up__gt=through).values("account")):
        owed = load_owed(reseller, cursor.position(reseller.id), on=through.next.first_day, with_usage=True)
        if owed.waiting_top_ups or any(each.type == ChargeType.TOP_UP for each in owed.charges):
            yield reseller


def record_first_charges(account: Account, dealer: Dealer, *, on: date, with_setup: bool, context: Context) -> None:
    """Charge the setup fee and the first term of the subscriptions that start on a day. Runs charge later ones."""
    contract, month = load_contract(account), Month.of(on)
    scope = Scope(account=account, since=month, through=contract.terms.term_of(month).last, dealer_ids=[dealer.id])
    facts = load_fees(scope, contract)
    started = [each for each in facts.services if each.starts_on == on]
    owed = calculate_owed(replace(facts, setups=facts.setups if with_setup else (), services=started), on=on)
    record_due(account, deduct_held_back(account, Due(charges=owed.charges)), context=context)
    record_missing_prices(account, owed.unpriced)
    billed_elsewhere = [dealer.billed_through.next] if dealer.billed_through else []
    cursor.rewind(account.id, max([owed.next_month, *billed_elsewhere]))
    if month < Month.of(context.today):
        cursor.rewind_top_ups([account.id], month)
