"""What a reseller's subscriptions cost for a whole month.

A dealer who joins on 16 April at 60, with 10% off, pays 27.00 for April and counts as 54.00 in it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from uuid import UUID

from core.calendar import ONE_DAY, Month
from pricing.kinds import PriceType
from product_kit.recurring import Recurring
from products.resellers.billing.charges import month_charge
from products.resellers.billing.facts import Facts, Service
from products.resellers.billing.paying_ahead import BillingTerms, ServedMonth, served_months


def recurring_cost(facts: Facts, sizes: Mapping[Service, int], *, first: Month, last: Month) -> Recurring:
    """`sizes` says how many subscriptions each service stands for. A service starts on its first paid day."""
    alike: defaultdict[tuple[UUID, UUID | None], Counter[ServedMonth]] = defaultdict(Counter)
    typical = {}
    for service, size in sizes.items():
        key = service.dealer_id, service.source_id
        typical[key], months = service, alike[key]
        for served in _month_ends(facts.contract.terms, service, first, last):
            months[served] += size
    found = Recurring()
    for key, service in typical.items():
        timeline = facts.contract.prices.timeline(PriceType.SUBSCRIPTION, service.source_id, service.dealer_id)
        for (month, _, due_on), size in alike[key].items():
            if price := timeline.on(due_on):
                whole = ServedMonth(month, month.first_day, due_on)
                found.amounts[month] += size * month_charge(facts, service, whole, price).amount
            else:
                found.unpriced[month] += size
    return found


def _month_ends(terms: BillingTerms, service: Service, first: Month, last: Month) -> Iterator[ServedMonth]:
    """Yield the months on whose last day it is in service, whichever system billed them."""
    if service.ends_on and service.ends_on < last.last_day:
        last = Month.of(service.ends_on + ONE_DAY).previous
    if service.billed_through:
        yield from served_months(terms, service.starts_on, first, min(last, service.billed_through))
    yield from served_months(terms, service.billed_from, first, last)
