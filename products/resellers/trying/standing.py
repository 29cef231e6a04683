"""A contract as it holds on one month's 1st, as if it had always been so.

A price of 50 that rises to 55 in July is 55 in every month. A discount that ends in June is gone.
"""

from dataclasses import replace
from datetime import date

from core.calendar import Month, start_of
from pricing.layers import Prices
from pricing.timeline import Timeline
from products.resellers.billing.discounts import Discounts
from products.resellers.billing.facts import Contract
from products.resellers.billing.paying_ahead import BillingTerms

_ALWAYS = Month(date.min)


def standing_in(month: Month, contract: Contract) -> Contract:
    discounts = Discounts(
        rule._replace(from_month=_ALWAYS, through_month=None)
        for rule in contract.discounts.rules
        if rule.from_month <= month <= (rule.through_month or month)
    )
    return replace(
        contract, prices=_prices(contract.prices, month), discounts=discounts, terms=_terms(contract.terms, month)
    )


def _prices(prices: Prices, month: Month) -> Prices:
    versions = {
        key: [replace(version, starts_at=start_of(_ALWAYS.first_day), requested_end_at=None)]
        for key, each in prices.versions.items()
        if (version := Timeline(each).on(month.first_day))
    }
    return replace(prices, versions=versions, lists=[(_ALWAYS, prices.list_in(month))])


def _terms(terms: BillingTerms, month: Month) -> BillingTerms:
    """Terms renew in the same months of every year, which is when subscription tiers are counted."""
    first, last = terms.term_of(month)
    return BillingTerms(((Month.of(first.first_day.replace(year=date.min.year)), last.months_since(first) + 1),))
