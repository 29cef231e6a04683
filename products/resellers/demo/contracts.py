"""Two resellers with negotiated contracts, which share a price list."""

from decimal import Decimal
from typing import Any

from accounts.models import Source
from core.calendar import start_of
from core.ids import new_id
from pricing.kinds import PriceType, TermLength, TierScope
from pricing.tiers import TierMode, Tiers, read_tiers
from product_kit.demo import MONTHS, Timetable
from products.resellers.demo.customers import SOURCES, Customer, plan_payments, sign_up, use_records
from products.resellers.services.billing_term import set_billing_term
from products.resellers.services.discounts import add_discount
from products.resellers.services.move_dealer import move_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.price_lists import create_price_list, set_price_list
from products.resellers.services.prices import add_price

COMMITTED = Customer("Cascade Dealer Alliance", "77 Timber Way\nBend, OR 97701", details={"self_service": True})
PREPAID = Customer("Harbor City Auto Network", "3 Wharf Street\nBaltimore, MD 21231")


def plan_contracts(timetable: Timetable) -> None:
    """One commits to a minimum, and gets a discount. The other pays by the quarter, and takes over a dealer."""
    day, months, context = timetable.day, timetable.months, timetable.context(timetable.day(0, 1))
    price_list = create_price_list(name="Partner prices", currency_code="USD", context=context)
    committed, prepaid = (sign_up(each, context=context) for each in (COMMITTED, PREPAID))
    sources = list(Source.objects.filter(name__in=SOURCES).order_by("name"))

    def price(type: str, **terms: Any) -> None:
        add_price(type=type, **terms, starts_at=start_of(day(0, 1)), context=context)

    listed: dict[str, Any] = {"price_list_id": price_list.id}
    price(PriceType.SETUP, amount=Decimal(80), **listed)
    price(PriceType.SUBSCRIPTION, tiers=Tiers(TierMode.VOLUME, read_tiers("2: 50; above: 42")), **listed)
    records = Tiers(TierMode.GRADUATED, read_tiers("500: 0; 2000: 0.10; above: 0.06"))
    price(PriceType.PER_RECORD, tiers=records, tier_scope=TierScope.RESELLER, **listed)
    for source in sources:
        price(PriceType.SUBSCRIPTION, source_id=source.id, amount=Decimal(SOURCES[source.name] - 5), **listed)
    price(PriceType.MINIMUM, account_id=committed.id, amount=Decimal(400))
    for reseller in committed, prepaid:
        set_price_list(account_id=reseller.id, **listed, from_month=months[0], context=context)
        plan_payments(timetable, reseller, days=[10] * (MONTHS - 2 if reseller is committed else MONTHS))
    set_billing_term(account_id=prepaid.id, length=TermLength.QUARTERLY, from_month=months[0], context=context)
    welcome: dict[str, Any] = {"name": "Welcome offer", "percent": Decimal(15), "first_months": 3}
    add_discount(account_id=committed.id, **welcome, from_month=months[0], context=context)

    dealers = [(committed, "Alpine Cars", 0), (committed, "Juniper Motors", 0), (committed, "Summit Trucks", 1)]
    dealers += [(committed, "Canyon Auto Sales", 4), (prepaid, "Dockside Motors", 0), (prepaid, "Lighthouse Cars", 1)]
    ids = [new_id() for _ in dealers]
    for number, (id, (reseller, name, joins_in)) in enumerate(zip(ids, dealers, strict=True)):
        timetable.add(
            day(joins_in, 8),
            onboard_dealer,
            id=id,
            account_id=reseller.id,
            name=name,
            source_ids=[sources[number % 4].id],
            trial_ends_on=day(joins_in, 22) if joins_in == 4 else None,
        )
        for on in (day(month, 24) for month in range(joins_in, MONTHS + 1)):
            timetable.add(on, use_records, dealer_id=id, records=380 + 70 * number + 9 * on.month, on=on)
    timetable.add(day(4, 20), move_dealer, dealer_id=ids[1], account_id=prepaid.id, from_month=months[5])
