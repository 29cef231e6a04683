from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from accounts.models import Dealer, Source, Subscription
from core.money import Currency
from events.outbox import NewEvent
from pricing.kinds import PriceType
from pricing.layers import Prices
from pricing.timeline import Version
from products.resellers.billing.contract_loading import load_cohorts
from products.resellers.billing.subscription_tiers import TierCounts


def _about(type: str, subscription: Subscription, **more: object) -> NewEvent:
    payload: dict[str, object] = {"dealerId": subscription.dealer_id, "resellerId": subscription.account_id}
    if subscription.source:
        payload |= {"sourceId": subscription.source_id, "sourceType": subscription.source.name}
    return NewEvent(type, subscription.account_id, payload | more)


def dealer_onboarded(dealer: Dealer, sources: Sequence[Source]) -> NewEvent:
    payload = {
        "dealerId": dealer.id,
        "resellerId": dealer.account_id,
        "onboardedDate": dealer.onboarded_on,
        "activeSourceCount": len(sources),
        "scrapingSourceIds": [source.id for source in sources],
    }
    return NewEvent("DealerOnboarded", dealer.account_id, payload, dealer.id)


def dealer_reactivated(base: Subscription, *, on: date) -> NewEvent:
    return _about("DealerReactivated", base, reactivatedDate=on)


def source_added(subscription: Subscription, prices: Prices, currency: Currency, *, on: date) -> NewEvent:
    price = prices.timeline(PriceType.SUBSCRIPTION, subscription.source_id, subscription.dealer_id).on(on)
    fee = currency.exact(_monthly_fee(subscription, price, on=on)) if price else None
    return _about("ScrapingSourceAdded", subscription, addedDate=on, sourceMonthlyFee=fee)


def _monthly_fee(subscription: Subscription, price: Version, *, on: date) -> Decimal:
    if not price.tiers:
        return price.amount
    counts = TierCounts(load_cohorts([subscription.account_id])[subscription.account_id])
    return price.tiers.price_at(counts.count(subscription.dealer_id, subscription.source_id, on))


def end_scheduled(subscription: Subscription) -> NewEvent:
    if subscription.source_id:
        return _about("ScrapingSourceRemovalScheduled", subscription, scheduledRemovalDate=subscription.ends_on)
    return _about("DealerDeactivationScheduled", subscription, scheduledDeactivationDate=subscription.ends_on)


def ended(subscription: Subscription) -> NewEvent:
    if subscription.source_id:
        return _about("ScrapingSourceRemoved", subscription, removedDate=subscription.ends_on)
    return _about("DealerDeactivated", subscription, deactivatedDate=subscription.ends_on)


def cancelled(subscription: Subscription) -> NewEvent:
    return _about("ScrapingSourceCancelled" if subscription.source_id else "DealerCancelled", subscription)


def dealer_corrected(dealer: Dealer) -> NewEvent:
    payload = {
        "dealerId": dealer.id,
        "resellerId": dealer.account_id,
        "onboardedDate": dealer.onboarded_on,
        "billedThrough": dealer.billed_through and str(dealer.billed_through),
        "usageBilledThrough": dealer.usage_billed_through and str(dealer.usage_billed_through),
    }
    return NewEvent("DealerCorrected", dealer.account_id, payload)


def source_corrected(subscription: Subscription) -> NewEvent:
    return _about("ScrapingSourceCorrected", subscription, addedDate=subscription.starts_on)


def about_move(type: str, dealer: Dealer, successor: Dealer) -> NewEvent:
    payload = {
        "dealerId": dealer.id,
        "resellerId": dealer.account_id,
        "successorId": successor.id,
        "successorResellerId": successor.account_id,
        "movedDate": successor.onboarded_on,
    }
    return NewEvent(type, dealer.account_id, payload)
