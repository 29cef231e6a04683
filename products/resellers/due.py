"""The database's side of `work_out`: loading its facts and keeping its place, in a fixed number of statements."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from uuid import UUID

from django.db import connection
from django.db.models import F, Q, QuerySet, UUIDField
from django.db.models.functions import Coalesce

from accounts.models import Account, Dealer, Source, Subscription
from core.bulk import as_json
from core.calendar import Month
from core.stamp import Stamp
from invoicing.charges import record_due
from invoicing.facts import ChargeType
from invoicing.models import Charge
from invoicing.product import Due
from pricing.kinds import PriceType, name_of_price
from pricing.price_list import load_timelines
from products.resellers.charges import Service
from products.resellers.models import MissingPrice
from products.resellers.owed import Facts, Owed, Setup, Unpriced, UsageCharge, work_out
from usage.sums import MonthOfUsage
from usage.uncharged import mark_charged, read_changed_months


def find_due(account: Account, *, on: date, with_usage: bool) -> Due:
    usage = read_changed_months(account.id, before=Month.of(on).first_day) if with_usage else []
    facts = _load(account, Dealer.objects.filter(account=account), Subscription.objects.all(), usage, on=on)
    looked_at = MissingPrice.objects.filter(account=account, due_on__lte=on)
    if not with_usage:
        looked_at = looked_at.exclude(type=PriceType.PER_RECORD)
    return _as_due(account, work_out(facts, on=on), replacing=looked_at)


def record_first_charges(account: Account, dealer: Dealer, started: Sequence[Subscription], *, stamp: Stamp) -> None:
    """Record the setup and the first months of subscriptions that have just been stored. Runs record the rest."""
    on = started[0].starts_on
    subscriptions = Subscription.objects.filter(id__in=[subscription.id for subscription in started])
    facts = _load(account, Dealer.objects.filter(id=dealer.id), subscriptions, [], on=on)
    record_due(account, _as_due(account, work_out(facts, on=on), replacing=MissingPrice.objects.none()), stamp=stamp)


def _load(
    account: Account,
    dealers: QuerySet[Dealer],
    subscriptions: QuerySet[Subscription],
    usage: Sequence[MonthOfUsage],
    *,
    on: date,
) -> Facts:
    is_unfinished = Q(ends_on=None) | Q(next_month__lte=F("ends_on"))
    behind = subscriptions.filter(is_unfinished, account=account, next_month__lte=Month.of(on))
    columns = ("id", "dealer_id", "source_id", "source__name", "starts_on", "ends_on", "next_month")
    services = [Service(*values) for values in behind.values_list(*columns)]
    unusual = dealers.exclude(is_setup_undecided=False, usage_billed_through=None, cancelled_at=None).values_list(
        "id", "onboarded_on", "is_setup_undecided", "usage_billed_through", "cancelled_at", named=True
    )
    return Facts(
        currency=account.currency,
        prices=load_timelines(account.id),
        setups=[Setup(dealer.id, dealer.onboarded_on) for dealer in unusual if dealer.is_setup_undecided],
        services=services,
        charged_months=_charged_months(account, services),
        usage=usage,
        charged_usage=_charged_usage(account, {used.month for used in usage}),
        usage_billed_through={each.id: each.usage_billed_through for each in unusual if each.usage_billed_through},
        cancelled_dealers={dealer.id for dealer in unusual if dealer.cancelled_at},
    )


def _charged_months(account: Account, services: Sequence[Service]) -> set[tuple[UUID, UUID | None, Month]]:
    """Return the charges ahead of a subscription's place. They are rare: a month before them waits for its price."""
    if not services:
        return set()
    places = {service.next_month for service in services}
    first, last = min(places), max(places)
    lagging = {service.dealer_id for service in services if service.next_month != last}
    is_ahead = Q(period__gte=last) | Q(dealer__in=lagging, period__gte=first)
    charges = _counted(account, ChargeType.SUBSCRIPTION).filter(is_ahead)
    return set(charges.values_list("dealer_id", "source_id", "period"))


def _charged_usage(account: Account, months: set[Month]) -> dict[tuple[UUID, Month, UUID], list[UsageCharge]]:
    charges = _counted(account, ChargeType.USAGE).filter(period__in=months)
    original = Coalesce("price__original_id", "price_id", output_field=UUIDField())
    columns = charges.values_list("dealer_id", "period", original, "id", "price_id", "quantity", "amount", "waived_at")
    found = defaultdict(list)
    for dealer_id, month, version, id, price_id, quantity, amount, waived_at in columns:
        found[dealer_id, month, version].append(UsageCharge(id, price_id, quantity, amount, bool(waived_at)))
    return found


def _counted(account: Account, type: ChargeType) -> QuerySet[Charge]:
    """A waived charge counts, which is why it is not charged again.

    With `type=`, PostgreSQL could pick a unique index that starts with the period, and read every account's charges.
    """
    return Charge.objects.filter(account=account, type__startswith=type, cancelled_at=None)


def _as_due(account: Account, owed: Owed, *, replacing: QuerySet[MissingPrice]) -> Due:
    def mark_recorded() -> None:
        if owed.decided_setups:
            Dealer.objects.filter(id__in=owed.decided_setups).update(is_setup_undecided=False)
        _move_on(account, owed.next_months)
        mark_charged(owed.settled_usage)
        replacing.delete()
        missing = [MissingPrice(account=account, **unpriced._asdict()) for unpriced in owed.unpriced]
        MissingPrice.objects.bulk_create(missing, ignore_conflicts=True)

    return Due(
        charges=owed.charges,
        repriced=owed.repriced,
        problems=_describe(account, owed.unpriced),
        mark_recorded=mark_recorded,
    )


def _move_on(account: Account, next_months: dict[UUID, Month]) -> None:
    if not next_months:
        return
    with connection.cursor() as cursor:
        cursor.execute(
            """
            UPDATE accounts_subscription SET next_month = moved.value::date
            FROM json_each_text(%s) moved WHERE id = moved.key::uuid AND account_id = %s
            """,
            [as_json({id: month.first_day for id, month in next_months.items()}), account.id],
        )


def _describe(account: Account, unpriced: Sequence[Unpriced]) -> list[str]:
    if not unpriced:
        return []
    dealers = Dealer.objects.in_bulk({gap.dealer_id for gap in unpriced})
    sources: dict[UUID | None, str] = dict(
        Source.objects.filter(id__in={gap.source_id for gap in unpriced}).values_list("id", "name")
    )
    return [
        f"{account} has no price for {name_of_price(gap.type, sources.get(gap.source_id))} ({gap.type}) "
        f"on {gap.day}, so {dealers[gap.dealer_id]} is not charged for it yet. Add the price, then bill again."
        for gap in unpriced
    ]
