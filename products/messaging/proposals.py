"""A change of a message price, as an approver sees it."""

from datetime import date, datetime
from decimal import Decimal

from django.db.models import Count, Sum

from approvals.changes import Change, in_percent, signed
from core.calendar import Month, start_of
from core.exact_json import timestamp
from core.money import ZERO
from products.messaging.models import HourlySum, MessagePrice, PricingModel


def of_price(price: MessagePrice, *, old: MessagePrice | None, is_from_now: bool, today: date) -> Change:
    """Describe a version that takes over from `old`, or whose end moves. `is_from_now` if the caller named no time."""
    is_ending = old is not None and old.id == price.id
    new = None if is_ending else price
    terms = {"Price of": " ".join(price.key), "Old price": _in_words(old), "New price": _in_words(new)}
    if is_ending:
        terms |= {"From": _moment(price.starts_at), "Was until": _moment(old.ends_at if old else None)}
        terms |= {"New price": "None after its end", "Until": "Approval" if is_from_now else _moment(price.ends_at)}
    else:
        terms |= {"From": "Approval" if is_from_now else _moment(price.starts_at), "Until": _moment(price.ends_at)}

    month = Month.of(today).previous
    traffic = HourlySum.objects.filter(
        operator_id=price.operator_id,
        direction=price.direction,
        account__currency_code=price.currency_code,
        hour__gte=start_of(month.first_day),
        hour__lt=start_of(month.next.first_day),
    ).aggregate(
        accounts=Count("account", distinct=True),
        messages=Sum("message_count", default=0),
        segments=Sum("segment_count", default=0),
    )
    before, after = _cost(old, traffic), _cost(new, traffic)
    is_alike = old and old.pricing_model == price.pricing_model
    percent = in_percent(old.amount, price.amount) if old and is_alike else in_percent(before, after)
    notes = {
        "Change": "" if is_ending else percent,
        "Accounts affected": f"{traffic['accounts']:,}",
        "Monthly effect": "" if is_ending else signed(after - before, price.currency),
        "Estimated from": f"Messages in {month}, of every tier",  # The sums do not keep the tier.
    }
    return Change(table="Message prices", record_id=price.id, account=None, terms=terms, notes=notes)


def _cost(price: MessagePrice | None, traffic: dict[str, int]) -> Decimal:
    if price is None:
        return ZERO
    return price.amount * traffic["segments" if price.pricing_model == PricingModel.PER_SEGMENT else "messages"]


def _in_words(price: MessagePrice | None) -> str:
    return (
        f"{price.currency.format(price.amount)} {PricingModel(price.pricing_model).label.lower()}" if price else "None"
    )


def _moment(instant: datetime | None) -> str:
    return timestamp(instant) if instant else "No end"
