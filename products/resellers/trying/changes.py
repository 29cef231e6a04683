"""The changes that can be tried. Each returns a function from a reseller's contract to the changed one."""

from collections.abc import Callable
from dataclasses import replace
from uuid import UUID

from core.calendar import Month, day_of, start_of
from pricing.kinds import TermLength
from pricing.models import Discount, Price
from products.resellers.billing.discounts import DiscountRule, Discounts
from products.resellers.billing.facts import Contract
from products.resellers.billing.paying_ahead import BillingTerms

Change = Callable[[Contract], Contract]


def with_price(*prices: Price) -> Change:
    """Add versions, in place of any that they change or correct. Each is tried as if it began on its month's 1st."""

    def change(contract: Contract) -> Contract:
        versions = dict(contract.prices.versions)
        for price in prices:
            if price.account_id not in (None, contract.prices.account_id):
                continue
            kept = [each for each in versions.get(price.key, ()) if each.id not in (price.id, price.corrects_id)]
            if not price.cancelled_at:
                first = start_of(Month.of(day_of(price.starts_at)).first_day)
                kept = [each for each in kept if not first <= each.starts_at <= price.starts_at]
                kept.append(replace(price.version, starts_at=first))
            versions[price.key] = kept
        return replace(contract, prices=replace(contract.prices, versions=versions))

    return change


def with_list(price_list_id: UUID | None, from_month: Month) -> Change:
    def change(contract: Contract) -> Contract:
        listed = Price.objects.filter(price_list=price_list_id, cancelled_at=None) if price_list_id else ()
        versions = {key: list(each) for key, each in contract.prices.versions.items() if key.owner_id != price_list_id}
        for price in listed:
            versions.setdefault(price.key, []).append(price.version)
        lists = [*(each for each in contract.prices.lists if each[0] < from_month), (from_month, price_list_id)]
        return replace(contract, prices=replace(contract.prices, versions=versions, lists=lists))

    return change


def with_discount(rule: DiscountRule) -> Change:
    return lambda contract: replace(contract, discounts=Discounts([*contract.discounts.rules, rule]))


def with_discount_ended(discount: Discount, through_month: Month) -> Change:
    ended = DiscountRule(*(getattr(discount, name) for name in DiscountRule._fields))

    def change(contract: Contract) -> Contract:
        rules = list(contract.discounts.rules)
        if ended in rules:
            rules[rules.index(ended)] = ended._replace(through_month=through_month)
        return replace(contract, discounts=Discounts(rules))

    return change


def with_term(length: str, from_month: Month) -> Change:
    def change(contract: Contract) -> Contract:
        earlier = (each for each in contract.terms.changes if each[0] < from_month)
        return replace(contract, terms=BillingTerms((*earlier, (from_month, TermLength(length).months))))

    return change
