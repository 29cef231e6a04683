"""The new versions that changing many prices by a percentage would add, and what it would leave alone."""

from collections.abc import Collection, Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple
from uuid import UUID

from django.db.models import Q

from core.calendar import ONE_DAY, Month, start_of
from core.context import Context
from core.errors import Refused
from core.money import decimals_of
from pricing.kinds import PriceType
from pricing.models import Price
from pricing.terms import terms_of
from pricing.tiers import Tiers
from products.resellers.price_owners import Owners

_PERCENT_LIMIT = 1000
_RECORD_UNIT = Decimal("0.0001")


class ChangedPrice(NamedTuple):
    old: Price
    new: Price


class PriceChange(NamedTuple):
    """It reaches the prices that belong to a list, or to resellers themselves. No `types` means all."""

    price_list_id: UUID | None
    account_ids: Collection[UUID]
    percent: Decimal
    from_month: Month
    types: Collection[str] | None

    def check(self) -> None:
        if bool(self.price_list_id) == bool(self.account_ids):
            raise Refused("Give either a price list or resellers.", field="price_list_id")
        if not self.percent or not -100 < self.percent < _PERCENT_LIMIT or decimals_of(self.percent) > 2:
            limits = f"above -100 and below {_PERCENT_LIMIT:,}, not zero, and with up to 2 decimals"
            raise Refused(f"The percent must be {limits}. It is {self.percent:f}.", field="percent")

    def plan(self, owners: Owners, *, context: Context) -> tuple[list[ChangedPrice], list[str]]:
        """Return the versions in force on the month's 1st, each with its unsaved successor, and warnings."""
        first_day, month = self.from_month.first_day, self.from_month
        owned = Q(price_list=self.price_list_id) if self.price_list_id else Q(account__in=self.account_ids)
        prices = Price.objects.filter(owned, cancelled_at=None, type__in=self.types or list(PriceType))
        prices = prices.exclude(ends_at__lte=start_of(first_day)).select_related("source", "dealer")
        own, later, of_dealers = list[Price](), list[Price](), list[Price]()
        for each in prices.order_by("account", "type", "source", "starts_at"):
            if each.price_list_id:
                each.price_list = owners.lists[each.price_list_id]
            else:
                each.account = owners.resellers[each.holder_id]
            is_later = each.starts_at >= start_of(first_day + ONE_DAY)
            (of_dealers if each.dealer_id else later if is_later else own).append(each)
        if not own:
            whose = "This list has no price" if self.price_list_id else "These resellers have no price of their own"
            message = f"{whose}{' of these types' if self.types else ''} in force on {first_day}."
            message += "" if self.price_list_id else " If they are on a price list, raise the list's prices."
            raise Refused(message, field="from_month", code="NO_PRICES")
        if taken := [each for each in own if each.starts_at >= start_of(first_day)]:
            raise Refused(
                f"{taken[0].owner} already has a version of {taken[0].name} that starts on {first_day}, so this change "
                "may have been made before. Change, correct or cancel that version, or choose another month.",
                field="from_month",
                code="VERSION_STARTS_THEN",
            )
        priced = {each.holder_id for each in own}
        warnings = [
            f"{owners.resellers[id]} has no price of its own in force on {first_day}, so nothing changes for it."
            for id in sorted(set(self.account_ids) - priced)
        ]
        warnings += _left_alone(later, of_dealers)
        return [ChangedPrice(each, _successor(each, self.percent, month, context=context)) for each in own], warnings


def _left_alone(later: Sequence[Price], of_dealers: Sequence[Price]) -> Iterator[str]:
    for each in later:
        yield f"{each.owner}: the version of {each} starts later, and stays as it is."
    for account in dict.fromkeys(each.account for each in of_dealers):
        yield f"{account}: its dealers' own prices stay as they are."


def _successor(old: Price, percent: Decimal, month: Month, *, context: Context) -> Price:
    """A rise of 5% makes 29.99 a month 31.49, and 0.0125 a record 0.0131. A free tier stays free."""
    unit = _RECORD_UNIT if old.type == PriceType.PER_RECORD else old.currency.minor_unit

    def changed(amount: Decimal) -> Decimal:
        result = (amount * (100 + percent) / 100).quantize(unit, ROUND_HALF_UP)
        if amount and not result:
            raise Refused(f"{old.currency.format(amount)} would become zero.")
        return result

    try:
        if tiers := old.tiers:
            steps = tuple(tier._replace(price=changed(tier.price)) for tier in tiers.steps)
            terms = terms_of(old.type, None, Tiers(tiers.mode, steps), old.tier_scope)
        else:
            terms = terms_of(old.type, changed(old.amount), None)
    except Refused as refusal:
        raise Refused(f"{old.name} of {old.owner} cannot change by {percent:f}%. {refusal}", field="percent") from None
    return Price(
        account=old.account,
        price_list=old.price_list,
        type=old.type,
        source=old.source,
        starts_at=start_of(month.first_day),
        requested_end_at=old.requested_end_at,
        **terms,
        **context.created,
    )
