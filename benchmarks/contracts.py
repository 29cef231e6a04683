"""Month end under a full contract, beside the plain one; and trying a rise, beside billing."""

import statistics
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from django.db import connection

from benchmarks.books import (
    APRIL,
    CONTEXT,
    MAY,
    analyze,
    go_back_to,
    keep_the_books,
    resellers_at_month_end,
    use_every_day,
)
from benchmarks.figures import Ratio, seconds
from core.calendar import Month, start_of
from core.context import Context, EntryPoint
from invoicing.services.bill_account import bill_account
from invoicing.values import ChargeType
from pricing.kinds import PriceType, TierScope
from pricing.models import Discount, ListMembership, Price, PriceList
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.models import Reseller
from products.resellers.services.change_prices import change_prices

RESELLERS, DEALERS, LARGE, ROUNDS = 10, 200, 1000, 5
FEBRUARY = Month.of(date(2026, 2, 1))
MINIMUM_EACH = 200  # For each dealer, and more than one comes to, so that every month is topped up.


def measure() -> list[Ratio]:
    keep_the_books("empty")
    plain, full = _make_the_books("plain", is_full=False), _make_the_books("contracts", is_full=True)
    # The machine's speed drifts, so what is compared is measured close together.
    rounds = [(*_round("plain", plain), *_round("contracts", full)) for _ in range(ROUNDS)]
    print(*(" ".join(f"{value:.3f}" for value in each) for each in rounds), sep="\n")
    plain_end, plain_try, plain_run, full_end, full_try, full_run = map(statistics.median, zip(*rounds, strict=True))
    work, rise, run = f"Bill {RESELLERS} resellers of {DEALERS} dealers", f"Try a rise on {LARGE:,} dealers", "a run"
    return [
        Ratio(work=f"{work}, full contracts", value=full_end, floor_name="plain ones", floor=plain_end, at_most=1.25),
        Ratio(work=f"{rise}, plain contract", value=plain_try, floor_name=run, floor=plain_run, at_most=3),
        Ratio(work=f"{rise}, full contract", value=full_try, floor_name=run, floor=full_run, at_most=3),
    ]


def _make_the_books(name: str, *, is_full: bool) -> list[Reseller]:
    """Return the resellers, the large one last. Each has three months of usage, and April is still to bill."""
    go_back_to("empty")
    resellers = resellers_at_month_end(RESELLERS + 1, dealers=DEALERS, last_dealers=LARGE, month=FEBRUARY)
    if is_full:
        _sign_full_contracts(resellers)
    for month in (FEBRUARY.next, APRIL):
        analyze()
        for each in resellers:
            _bill(each, on=month.first_day)
        use_every_day(month, account_ids=[each.id for each in resellers])
    analyze()
    keep_the_books(name)
    return resellers


def _sign_full_contracts(resellers: list[Reseller]) -> None:
    """Move the prices to one list, with pooled tiers. Give each reseller a discount and a minimum."""
    shared = PriceList.objects.create(name="Standard", currency_code=resellers[0].currency_code, **CONTEXT.created)
    dated = {"starts_at": start_of(FEBRUARY.first_day), "updated_at": CONTEXT.at, **CONTEXT.created}
    for own in Price.objects.filter(account=resellers[0]):
        price = Price(price_list=shared, type=own.type, source=own.source, amount=own.amount, **dated)
        if own.type == PriceType.PER_RECORD:
            price.tiers = Tiers(TierMode.GRADUATED, (Tier(100_000, own.amount), Tier(None, Decimal("0.01"))))
            price.tier_scope = TierScope.RESELLER
        price.save()
    Price.objects.filter(price_list=None).update(cancelled_at=CONTEXT.at)
    for each in resellers:
        signed = {"account": each, "from_month": FEBRUARY, **CONTEXT.created}
        ListMembership.objects.create(price_list=shared, **signed)
        types = [ChargeType.SUBSCRIPTION, ChargeType.USAGE]
        Discount.objects.create(name="Partner", percent=10, charge_types=types, **signed)
        Price.objects.create(account=each, type=PriceType.MINIMUM, amount=MINIMUM_EACH * each.dealers.count(), **dated)


def _round(books: str, resellers: list[Reseller]) -> tuple[float, float, float]:
    """Return the seconds of the small resellers' month end, of trying a rise on the large one, and of billing it."""
    go_back_to(books)
    *small, large = resellers
    with connection.cursor() as cursor:
        cursor.execute("CHECKPOINT")
    shared = PriceList.objects.first()
    totals: list[Decimal] = []
    month_end = seconds(lambda: totals.extend(_bill(each, on=MAY.first_day) for each in small))
    # Under a full contract, May's subscriptions take the place of April's in a month that is topped up to the minimum.
    usage = (Decimal("0.0125") * sum(100 + day.day for day in APRIL.days())).quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert totals == [DEALERS * (MINIMUM_EACH if shared else 4 * Decimal("29.99") + usage)] * RESELLERS

    def try_a_rise() -> None:
        tried = change_prices(
            account_ids=[large.id], percent=Decimal(5), from_month=MAY.next, dry_run=True, context=CONTEXT
        )
        assert tried.impact[0].after > tried.impact[0].before > 0

    return month_end, seconds(try_a_rise), seconds(lambda: _bill(large, on=MAY.first_day))


def _bill(reseller: Reseller, *, on: date) -> Decimal:
    context = Context(actor="Benchmark", entry_point=EntryPoint.COMMAND, at=start_of(on))
    billing = bill_account(account_id=reseller.id, on=on, context=context)
    return sum((each.total for each in billing.invoices), Decimal(0))
