"""The wording of a reseller's charges."""

from decimal import Decimal

from django.utils.translation import gettext, ngettext, pgettext

from core.calendar import Month
from core.language import write_figure, write_month, write_number, write_short_day
from core.money import ZERO, Currency
from invoicing.values import ChargeFacts, ChargeType
from invoicing.wording import Wording, english_figure, with_deduction
from pricing.kinds import PriceType, name_of_price
from pricing.proration import prorate
from products.resellers.billing import wording_keys


class SetupFee(Wording):
    key, recovers = wording_keys.SETUP, ChargeType.SETUP

    def english(self, charge: ChargeFacts) -> str:
        return "One-time setup fee"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        return gettext("One-time setup fee")

    def recover(self, charge: ChargeFacts, currency: Currency, source_name: str) -> ChargeFacts:
        deducted = currency.round(charge.unit_price or ZERO) - charge.list_amount
        return with_deduction(charge._replace(text=""), deducted, currency)


class Subscription(Wording):
    """A month, a part of one, or several that print as one line. Its `text` is its source's name, if it has one."""

    key, recovers = wording_keys.SUBSCRIPTION, ChargeType.SUBSCRIPTION

    def english(self, charge: ChargeFacts) -> str:
        name = name_of_price(PriceType.SUBSCRIPTION, charge.text)
        if charge.service_start.day > 1:
            return f"{name} - Prorated for {_count(charge.quantity, 'day')}"
        if charge.service_end > charge.period.last_day:
            return f"{name} - {english_month(charge.period)} to {english_month(Month.of(charge.service_end))}"
        return f"{name} - {english_month(charge.period)}"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        when, days = write_month(charge.period), charge.quantity
        if charge.service_start.day > 1:
            when = ngettext("Prorated for %(count)s day", "Prorated for %(count)s days", days) % {"count": days}
        elif charge.service_end > charge.period.last_day:
            last = write_month(Month.of(charge.service_end))
            when = pgettext("months", "%(first)s to %(last)s") % {"first": when, "last": last}
        name = charge.text or gettext("Base subscription")
        return f"{name} - {when}"

    def recover(self, charge: ChargeFacts, currency: Currency, source_name: str) -> ChargeFacts:
        months = charge.quantity if charge.base_quantity == 1 else 1
        listed = prorate(charge.unit_price or ZERO, start=charge.service_start, currency=currency) * months
        return with_deduction(charge._replace(text=source_name), listed - charge.list_amount, currency)


class Usage(Wording):
    """Its arguments are the `days` of its price, unless they are the month's, and what its tiers charged `before`."""

    key, recovers = wording_keys.USAGE, ChargeType.USAGE

    def english(self, charge: ChargeFacts) -> str:
        words = f"{charge.period.name} usage - {_count(charge.quantity, 'record')} processed"
        if not charge.breakdown:
            return words
        working = " + ".join(
            f"{count:,} × {english_figure(price)}" if price else f"{count:,} included"
            for count, price in _tiers(charge)
        )
        if (before := charge.argument("before")) is not None:
            working += f", less {english_figure(before)} charged before"
        return f"{words} ({working})"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        month, count = charge.period, charge.quantity
        parts = [gettext("%(month)s usage") % {"month": write_month(month, with_year=False)}]
        for first, last in charge.argument("days") or ():
            start, end = (write_short_day(month.first_day.replace(day=day)) for day in (first, last))
            span = pgettext("days of a price", "%(first)s to %(last)s") % {"first": start, "last": end}
            parts.append(start if first == last else span)
        records = ngettext("%(count)s record processed", "%(count)s records processed", count)
        words = f"{', '.join(parts)} - {records % {'count': write_number(count)}}"
        return f"{words} ({self._working(charge, currency)})" if charge.breakdown else words

    def _working(self, charge: ChargeFacts, currency: Currency) -> str:
        working = " + ".join(
            f"{write_number(count)} × {write_figure(price, currency)}"
            if price
            else ngettext("%(count)s included", "%(count)s included", count) % {"count": write_number(count)}
            for count, price in _tiers(charge)
        )
        if (before := charge.argument("before")) is None:
            return working
        amount = write_figure(Decimal(before), currency)
        return gettext("%(tiers)s, less %(amount)s charged before") % {"tiers": working, "amount": amount}

    def recover(self, charge: ChargeFacts, currency: Currency, source_name: str) -> ChargeFacts:
        """Which days had its price is not known."""
        charge, tiers = charge._replace(text=""), _tiers(charge) or [(charge.quantity, charge.unit_price or ZERO)]
        rest = currency.round(sum((count * price for count, price in tiers), ZERO)) - charge.list_amount
        if not charge.counted_from:
            return with_deduction(charge, rest, currency)
        return charge._replace(arguments={"before": currency.exact(rest)}) if charge.breakdown else charge


class TopUp(Wording):
    key = wording_keys.TOP_UP
    _FIGURES = ("minimum", "subscriptions", "usage")

    def english(self, charge: ChargeFacts) -> str:
        minimum, subscriptions, usage = (english_figure(charge.argument(name)) for name in self._FIGURES)
        working = f"{minimum}, less {subscriptions} of subscriptions and {usage} of usage"
        return f"Minimum commitment - {english_month(charge.period)} ({working})"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        figures = {name: write_figure(Decimal(charge.argument(name)), currency) for name in self._FIGURES}
        return gettext(
            "Minimum commitment - %(month)s "
            "(%(minimum)s, less %(subscriptions)s of subscriptions and %(usage)s of usage)"
        ) % {"month": write_month(charge.period), **figures}


WORDINGS = [SetupFee(), Subscription(), Usage(), TopUp()]


def english_month(month: Month) -> str:
    return f"{month.name} {month.first_day.year}"


def _tiers(charge: ChargeFacts) -> list[tuple[int, Decimal]]:
    return [(int(each["quantity"]), Decimal(each["price"])) for each in charge.breakdown or ()]


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
