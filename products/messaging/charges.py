"""Turning hourly sums into charges. The caller holds the account's lock, but messages keep arriving without it."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from django.db import connection
from django.db.models import F, Sum
from django.db.models.functions import Collate, TruncMonth

from accounts.models import Account
from core.calendar import Month, day_of, start_of
from core.db.bulk import as_columns
from core.ids import new_id
from core.money import TOO_LARGE, ZERO, Currency, even_price
from invoicing.charges.too_large import too_large_message
from invoicing.product import Due
from invoicing.values import ChargeFacts
from products.messaging.apps import MESSAGES
from products.messaging.models import OURS_TO_BILL, UNCHARGED, HourlySum
from products.messaging.wordings import Messages


class _Hour(NamedTuple):
    """The part of an hour's sum that was uncharged when it was read."""

    id: int
    hour: datetime
    operator_id: str
    direction: str
    messages: int
    segments: int
    price: Decimal


class _Line(NamedTuple):
    month: Month
    operator_id: str
    direction: str


_MARK = """
    UPDATE messaging_hourlysum hourly SET
        charged_message_count = charged_message_count + seen.messages,
        charged_segment_count = charged_segment_count + seen.segments,
        charged_price = charged_price + seen.price
    FROM unnest(%s::bigint[], %s::bigint[], %s::bigint[], %s::numeric[]) AS seen (id, messages, segments, price)
    WHERE hourly.id = seen.id
"""


def uncharged_messages(account: Account, *, before: Month) -> Due:
    """Propose a charge for each month, operator and direction that has uncharged messages."""
    sums = HourlySum.objects.filter(UNCHARGED, OURS_TO_BILL, account=account.id, hour__lt=start_of(before.first_day))
    uncharged = (
        F("message_count") - F("charged_message_count"),
        F("segment_count") - F("charged_segment_count"),
        F("customer_price") - F("charged_price"),
    )
    hours = [_Hour(*row) for row in sums.values_list("id", "hour", "operator_id", "direction", *uncharged)]
    if not hours:
        return Due()
    lines = defaultdict(list)
    for hour in hours:
        lines[_Line(Month.of(day_of(hour.hour)), hour.operator_id, hour.direction)].append(hour)
    earlier = _charged(account, since=min(lines).month, before=before)
    charges, marked, too_large = [], [], []
    for line in sorted(lines):
        counted, charged = earlier.get(line, (0, ZERO))
        if (whole := account.currency.round(charged + sum(hour.price for hour in lines[line]))) >= TOO_LARGE:
            what = f"The traffic of {line.operator_id}, {line.direction} in {line.month}"
            too_large.append(too_large_message(account, what, whole))
        else:
            charges.append(_charge(line, lines[line], counted, charged, account.currency))
            marked += lines[line]
    return Due(charges=charges, too_large=too_large, mark_recorded=partial(_mark, marked) if marked else lambda: None)


def _charged(account: Account, *, since: Month, before: Month) -> dict[_Line, tuple[int, Decimal]]:
    """Return how many messages of each line were charged before, and their exact price."""
    sums = HourlySum.objects.filter(
        account=account.id, hour__gte=start_of(since.first_day), hour__lt=start_of(before.first_day)
    )
    rows = sums.values_list(TruncMonth("hour", tzinfo=UTC), "operator_id", "direction").annotate(
        messages=Sum("charged_message_count"), exact=Sum("charged_price")
    )
    return {_Line(Month.of(day_of(month)), *route): (messages, exact) for month, *route, messages, exact in rows}


def _charge(line: _Line, hours: Sequence[_Hour], counted: int, charged: Decimal, currency: Currency) -> ChargeFacts:
    """Round the month's total, less what was charged: 0.125 is 0.13, and a late 0.125 adds 0.12 to make 0.25."""
    amount = currency.round(charged + sum(hour.price for hour in hours)) - currency.round(charged)
    quantity, segments = sum(hour.messages for hour in hours), sum(hour.segments for hour in hours)
    month = line.month
    return ChargeFacts(
        id=new_id(),
        type=MESSAGES,
        key=json.dumps([line.operator_id, line.direction], ensure_ascii=False),  # Either may hold any separator.
        wording=Messages.key,
        arguments={"segments": segments},
        quantity=quantity,
        counted_from=counted,
        unit_price=even_price(amount, quantity),
        amount=amount,
        period=month,
        service_start=month.first_day,
        service_end=month.last_day,
        billing_day=month.next.first_day,
    )


def _mark(hours: Sequence[_Hour]) -> None:
    """Mark only what was read as charged, so that a message that has arrived since stays uncharged."""
    # Locked in the order in which the intake writes them, or the two could deadlock.
    sums = HourlySum.objects.filter(id__in=[hour.id for hour in hours]).select_for_update(no_key=True)
    list(sums.order_by("hour", Collate("operator_id", "C"), Collate("direction", "C")).values_list("id"))
    with connection.cursor() as cursor:
        cursor.execute(_MARK, as_columns([(hour.id, hour.messages, hour.segments, hour.price) for hour in hours]))
