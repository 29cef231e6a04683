"""Adding, revising and ending prices and costs. None of it touches a message that is rated already."""

from copy import copy
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeVar
from uuid import UUID

from django.db import transaction
from django.db.models import F

from approvals.gate import approvable, propose
from core.errors import Conflict, NotFound, Refused
from core.exact_json import timestamp
from core.ids import find_repeat, new_id
from core.stamp import Stamp
from core.transactions import atomic
from products.messaging import price_cache, proposals
from products.messaging.models import RATE_DIGITS, MessagePrice, Rate, RateChange
from products.messaging.rate_book import lock_rates
from products.messaging.reading import read_currency, read_word
from products.messaging.services.wake_parked import wake_soon
from products.messaging.versions import subject_of

R = TypeVar("R", bound=Rate)


@atomic
@approvable("message_price.add", "Add a message price")
def add_rate(
    model: type[R],
    *,
    id: UUID | None = None,
    starts_at: datetime,
    ends_at: datetime | None = None,
    stamp: Stamp,
    **fields: Any,
) -> R:
    """Add a version. One with no end takes over from an earlier one with none. `fields` are its `KEY` and `TERMS`."""
    rate, is_new = _add(model, id=id, starts_at=starts_at, ends_at=ends_at, stamp=stamp, **fields)
    if is_new:
        versions = model._default_manager.filter(**dict(zip(rate.KEY, rate.key, strict=True)))
        _propose(rate, old=versions.filter(starts_at__lt=starts_at, ends_at=starts_at).first(), stamp=stamp)
    return rate


def _add(
    model: type[R],
    *,
    id: UUID | None = None,
    starts_at: datetime,
    ends_at: datetime | None,
    stamp: Stamp,
    **fields: Any,
) -> tuple[R, bool]:
    for name in model.KEY:
        try:
            fields[name] = (read_currency if name == "currency_code" else read_word)(fields[name])
        except ValueError as complaint:
            raise Refused(f"{fields[name]!r} {complaint}", field=name) from None
    _check_amount(fields["amount"])
    if repeat := find_repeat(model, id, fields | {"starts_at": starts_at}):  # Its end may have moved since.
        return repeat, False
    if ends_at and ends_at <= starts_at:
        raise Refused(f"The end must be after the start, {timestamp(starts_at)}.", field="ends_at")
    lock_rates()
    if ends_at is None:
        key = {name: fields[name] for name in model.KEY}
        model._default_manager.filter(**key, starts_at__lt=starts_at, ends_at=None).update(ends_at=starts_at)
    rate = model(id=id or new_id(), starts_at=starts_at, ends_at=ends_at, **fields, **stamp.created)
    return _save(rate, stamp=stamp), True


@atomic
@approvable("message_price.revise", "Change a message price")
def revise_rate(model: type[R], *, id: UUID, stamp: Stamp, **changes: Any) -> R:
    """End a version at `starts_at`, by default now, and return a new one from then on with the changed `TERMS`.

    With `ends_at` alone, only its end moves. Its `KEY` may be repeated, but not changed.
    """
    old = _lock(model, id)
    for name, value in zip(model.KEY, old.key, strict=True):
        if changes.pop(name, value) != value:
            raise Refused(f"It stays {value}. Add a new {model._meta.verbose_name} for another.", field=name)
    if not changes:
        raise Refused("Nothing would change. Give a new amount, start or end.", field="amount")
    if changes.keys() == {"ends_at"}:
        if changes["ends_at"] and changes["ends_at"] < old.starts_at:
            raise Refused(f"The end cannot be before the start, {timestamp(old.starts_at)}.", field="ends_at")
        return _move_end(old, changes["ends_at"], stamp=stamp)
    if changes.keys().isdisjoint(model.TERMS) and changes["starts_at"] > old.starts_at:
        message = f"This version would still apply from {timestamp(old.starts_at)}. End it, and add a later one."
        raise Refused(message, field="starts_at")
    fields = {name: getattr(old, name) for name in (*model.KEY, *model.TERMS, "ends_at")}
    fields |= {"starts_at": _now_or_start(old, stamp)} | changes
    if old.ends_at and old.has_ended(fields["starts_at"]):
        message = f"This version ends at {timestamp(old.ends_at)}. Change the one after it, or add a new one."
        raise Conflict(message, field="starts_at")
    old.ends_at = max(old.starts_at, fields["starts_at"])
    old.save(update_fields=["ends_at"])
    new, _ = _add(model, **fields, stamp=stamp)
    _propose(new, old=old, is_from_now="starts_at" not in changes and old.starts_at <= stamp.at, stamp=stamp)
    return new


@atomic
@approvable("message_price.end", "End a message price")
def end_rate(model: type[R], *, id: UUID, stamp: Stamp) -> R:
    """End a version now. It still prices late messages of its own time; one that has not started never will."""
    rate = _lock(model, id)
    if rate.has_ended(stamp.at):
        return rate
    return _move_end(rate, _now_or_start(rate, stamp), is_from_now=rate.starts_at <= stamp.at, stamp=stamp)


def _move_end(rate: R, ends_at: datetime | None, *, is_from_now: bool = False, stamp: Stamp) -> R:
    old, rate.ends_at = copy(rate), ends_at
    _propose(_save(rate, stamp=stamp), old=old, is_from_now=is_from_now, stamp=stamp)
    return rate


def _propose(rate: Rate, *, old: Any, is_from_now: bool = False, stamp: Stamp) -> None:
    if isinstance(rate, MessagePrice):  # A cost is the operator's to decide, and changes no bill.
        propose(lambda: proposals.of_price(rate, old=old, is_from_now=is_from_now, today=stamp.today))


def _now_or_start(rate: Rate, stamp: Stamp) -> datetime:
    return max(rate.starts_at, stamp.at.replace(microsecond=0))  # The API shows whole seconds.


def _lock(model: type[R], id: UUID) -> R:
    lock_rates()
    rate = model._default_manager.filter(id=id).first()
    if rate is None:
        raise NotFound(f"There is no {model._meta.verbose_name} with the id {id}.")
    return rate


def _check_amount(amount: Decimal) -> None:
    if not 0 <= amount < 10**RATE_DIGITS:
        raise Refused(f"It must be zero or more, and below {10**RATE_DIGITS:,}, not {amount:f}.", field="amount")


def _check_no_overlap(rate: Rate) -> None:
    versions = type(rate)._default_manager.filter(**dict(zip(rate.KEY, rate.key, strict=True)))
    others = versions.exclude(id=rate.id).exclude(ends_at__lte=rate.starts_at).exclude(ends_at=F("starts_at"))
    other = others.order_by("starts_at").first()
    if other and not rate.has_ended(other.starts_at):
        span = f"from {timestamp(other.starts_at)}" + (f" to {timestamp(other.ends_at)}" if other.ends_at else " on")
        raise Conflict(
            f"The {rate._meta.verbose_name} {other.id} is in force {span}. Change that one, or keep clear of it.",
            field="starts_at" if other.starts_at <= rate.starts_at else "ends_at",
            code="OVERLAPPING_VERSION",
        )


def _save(rate: R, *, stamp: Stamp) -> R:
    _check_no_overlap(rate)
    rate.save()
    subject = subject_of(rate._meta.verbose_name, rate.key)
    change = RateChange.objects.create(subject=subject, version_id=rate.id, **stamp.created)

    def tell_others() -> None:
        if isinstance(rate, MessagePrice):
            price_cache.forget(rate.key)
        wake_soon(change=change, stamp=stamp)

    transaction.on_commit(tell_others, robust=True)  # The change stands if this fails, and the sweep wakes the rest.
    return rate
