"""The limit on requests that wait for Stripe, so that a web process keeps threads for all else."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore

from django.utils.translation import gettext

from payments.cards.gateway import StripeUnavailable

SLOTS = 2

_slots = BoundedSemaphore(SLOTS)


@contextmanager
def stripe_slot() -> Iterator[None]:
    if not _slots.acquire(blocking=False):
        raise StripeUnavailable(gettext("Paying online is busy. Please try again in a moment."))
    try:
        yield
    finally:
        _slots.release()
