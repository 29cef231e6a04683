from datetime import date
from decimal import Decimal

from core.calendar import Month
from core.money import Currency


def prorate(price: Decimal, *, start: date, currency: Currency) -> Decimal:
    """Return what a monthly price comes to for the days from `start` through the end of its month.

    Dividing last keeps an exact half cent exact: 13.99 x 14 / 28 is 6.995, which rounds to 7.00.
    """
    month = Month.of(start)
    return currency.round(price * month.days_from(start) / month.length)
