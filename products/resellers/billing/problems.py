"""What a run could not charge a reseller: the stored list of missing prices, and the messages for finance."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from uuid import UUID

from django.db.models import Max
from django.template.defaultfilters import pluralize

from accounts.models import Account, Dealer, Source
from invoicing.charges.too_large import too_large_message
from pricing.kinds import name_of_price
from products.resellers.billing import cursor
from products.resellers.billing.loading import load_owed
from products.resellers.billing.owed import TooLarge, Unpriced
from products.resellers.models import MissingPrice


def describe_missing(account: Account, unpriced: Sequence[Unpriced]) -> list[str]:
    """Return one message for each missing price, however many dealers and months it affects."""
    if not unpriced:
        return []
    by_price: defaultdict[tuple[str, UUID | None], list[Unpriced]] = defaultdict(list)
    for gap in unpriced:
        by_price[gap.type, gap.source_id].append(gap)
    dealers = Dealer.objects.in_bulk({gaps[0].dealer_id for gaps in by_price.values()})
    sources: dict[UUID | None, str] = dict(
        Source.objects.filter(id__in={source_id for _, source_id in by_price}).values_list("id", "name")
    )
    problems = []
    for (type, source_id), gaps in by_price.items():
        first, last = min(gap.day for gap in gaps), max(gap.day for gap in gaps)
        dealer_count = len({gap.dealer_id for gap in gaps})
        when = f"on {first}" if first == last else f"for charges dated {first} to {last}"
        whose = dealers[gaps[0].dealer_id] if dealer_count == 1 else f"{dealer_count:,} dealers"
        problems.append(
            f"{account} has no price for {name_of_price(type, sources.get(source_id))} ({type}) {when}, so "
            f"{len(gaps):,} charge{pluralize(len(gaps))} of {whose} wait{pluralize(len(gaps), 's,')}. "
            "Add the price, then bill again."
        )
    return sorted(problems)


def describe_too_large(account: Account, too_large: Sequence[TooLarge]) -> list[str]:
    dealers: dict[UUID | None, object] = {None: "all dealers"}
    dealers |= Dealer.objects.in_bulk({each.dealer_id for each in too_large} - {None})
    return [
        too_large_message(account, f"The usage of {dealers[dealer_id]} in {month}, {records:,} records,", amount)
        for dealer_id, month, records, amount in too_large
    ]


def refresh_missing_prices(account: Account, *, today: date) -> None:
    """Bring the list of missing prices up to date after prices or dates have changed."""
    listed = MissingPrice.objects.filter(account=account)
    on = max(today, listed.aggregate(latest=Max("due_on"))["latest"] or today)
    owed = load_owed(account, cursor.position(account.id), on=on, with_usage=True)
    listed.delete()
    record_missing_prices(account, owed.unpriced)


def record_missing_prices(account: Account, unpriced: Sequence[Unpriced]) -> None:
    missing = [MissingPrice(account=account, **each._asdict()) for each in unpriced]
    MissingPrice.objects.bulk_create(missing, ignore_conflicts=True)
