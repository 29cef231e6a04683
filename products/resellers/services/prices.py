"""Adding a version of a price, and changing or cancelling one that has not started.

Each takes a `reason`, which goes to the audit trail.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from uuid import UUID

from accounts.models import Dealer, Source
from accounts.services.sources import pick_sources
from approvals.gate import approvable, counts_money
from core.context import Context
from core.db.actor import acting
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import NotFound, Refused
from core.ids import new_id
from invoicing.charges.due import counting_unbilled
from pricing.kinds import PriceStatus, PriceType
from pricing.models import Price
from pricing.terms import Terms, terms_of
from pricing.tiers import Tiers
from products.resellers.price_book import PriceBook, store_version
from products.resellers.price_owners import Owners, lock_owners, lock_price


@dataclass(frozen=True, slots=True, kw_only=True)
class NewPrice:
    """Its owner is a price list, a reseller, or a dealer together with its reseller."""

    id: UUID | None = None
    account_id: UUID | None = None
    price_list_id: UUID | None = None
    dealer_id: UUID | None = None
    type: str
    source_id: UUID | None = None
    amount: Decimal | None = None
    tiers: Tiers | None = None
    tier_scope: str | None = None
    starts_at: datetime
    requested_end_at: datetime | None = None
    charge_existing_dealers: bool | None = None
    reason: str = ""

    def terms(self) -> Terms:
        return terms_of(self.type, self.amount, self.tiers, self.tier_scope, for_dealer=bool(self.dealer_id))

    def find_repeat(self) -> Price | None:
        names = ("account_id", "price_list_id", "dealer_id", "type", "source_id", "starts_at", "requested_end_at")
        content = {name: getattr(self, name) for name in names}
        return find_repeat(Price, self.id, {**content, **self.terms(), "cancelled_at": None})


@service
@approvable("price.add", "Add a price")
def add_price(
    *,
    id: UUID | None = None,
    account_id: UUID | None = None,
    price_list_id: UUID | None = None,
    dealer_id: UUID | None = None,
    type: str,
    source_id: UUID | None = None,
    amount: Decimal | None = None,
    tiers: Tiers | None = None,
    tier_scope: str | None = None,
    starts_at: datetime,
    requested_end_at: datetime | None = None,
    charge_existing_dealers: bool | None = None,
    reason: str = "",
    context: Context,
) -> Price:
    """Add a version, which ends its owner's version before it."""
    new = NewPrice(
        id=id,
        account_id=account_id,
        price_list_id=price_list_id,
        dealer_id=dealer_id,
        type=type,
        source_id=source_id,
        amount=amount,
        tiers=tiers,
        tier_scope=tier_scope,
        starts_at=starts_at,
        requested_end_at=requested_end_at,
        charge_existing_dealers=charge_existing_dealers,
    )
    result = new.find_repeat() or add_prices([new], context=context)[0]
    if isinstance(result, Refused):
        raise result
    return result


def add_prices(prices: Sequence[NewPrice], *, context: Context) -> list[Price | Refused]:
    """Add versions for any owners, in order, in a service's transaction. Return each, or why it was refused.

    Neighbours with one reason are saved together, since the audit trail takes a statement's reason for all its rows.
    """
    results, owners = lock_and_build(prices, context=context)
    valid = [(index, price) for index, price in enumerate(results) if isinstance(price, Price)]
    book, is_counted = PriceBook([price for _, price in valid], owners, context=context), counts_money()
    for reason, alike in groupby(valid, key=lambda each: prices[each[0]].reason):
        with acting(context, reason=reason):
            for index, price in alike:
                subject = f"A price from {price.starts_at:%Y-%m-%d}"
                try:
                    with ExitStack() as counting:
                        for each in owners.reached_by(price) if is_counted and price.starts_at <= context.at else ():
                            counting.enter_context(counting_unbilled(each, subject, when=True, context=context))
                        book.put(price, charge_existing_dealers=prices[index].charge_existing_dealers)
                        if is_counted:  # What it takes off unbilled charges is read from the database.
                            book.save()
                except Refused as refusal:
                    results[index] = refusal
            book.save()
    return results


def lock_and_build(prices: Sequence[NewPrice], *, context: Context) -> tuple[list[Price | Refused], Owners]:
    """Lock the owners, and return each price unsaved, or why it is refused."""
    owners = lock_owners(
        account_ids={each.account_id for each in prices}, list_ids={each.price_list_id for each in prices}
    )
    sources = Source.objects.in_bulk({each.source_id for each in prices if each.source_id})
    dealers = Dealer.objects.in_bulk({each.dealer_id for each in prices if each.dealer_id})
    built: list[Price | Refused] = []
    for new in prices:
        try:
            check_owner(account_id=new.account_id, price_list_id=new.price_list_id, dealer_id=new.dealer_id)
            price = Price(
                id=new.id or new_id(),
                account=owners.resellers[new.account_id] if new.account_id else None,
                price_list=owners.lists[new.price_list_id] if new.price_list_id else None,
                type=new.type,
                **new.terms(),
                dealer=_check_dealer(new, dealers),
                source=_check_source(new.type, new.source_id, sources),
                starts_at=new.starts_at,
                requested_end_at=new.requested_end_at,
                **context.created,
            )
        except Refused as refusal:
            built.append(refusal)
        else:
            built.append(price)
    return built, owners


def check_owner(*, account_id: UUID | None, price_list_id: UUID | None, dealer_id: UUID | None) -> None:
    if price_list_id and (account_id or dealer_id):
        raise Refused(
            "A price belongs to a price list, or to a reseller or its dealer, not both.", field="price_list_id"
        )
    if not price_list_id and not account_id:
        message = "Give the dealer's reseller too." if dealer_id else "Give a reseller or a price list."
        raise Refused(message, field="account_id")


def _check_dealer(new: NewPrice, known: Mapping[UUID, Dealer]) -> Dealer | None:
    if new.dealer_id is None:
        return None
    dealer = known.get(new.dealer_id)
    if dealer is None or dealer.account_id != new.account_id:
        raise Refused(f"This reseller has no dealer with the id {new.dealer_id}.", field="dealer_id")
    if dealer.cancelled_at:
        raise Refused(f"{dealer} was cancelled as added in error, and needs no price.", field="dealer_id")
    return dealer


def _check_source(type: str, source_id: UUID | None, known: Mapping[UUID, Source]) -> Source | None:
    if source_id is None:
        return None
    if type != PriceType.SUBSCRIPTION:
        raise Refused(f"Only a {PriceType.SUBSCRIPTION} price can have a source, not {type}.", field="source_id")
    return pick_sources([source_id], known, field="source_id")[0]


@service
@approvable("price.change", "Change a price")
def change_price(
    *,
    price_id: UUID,
    amount: Decimal | None = None,
    tiers: Tiers | None = None,
    tier_scope: str | None = None,
    starts_at: datetime,
    requested_end_at: datetime | None = None,
    charge_existing_dealers: bool | None = None,
    reason: str = "",
    context: Context,
    **fixed: object,
) -> Price:
    """Change a scheduled version. The request may include its owner, type and source, but only unchanged."""
    price, owners = _lock_scheduled(price_id, context=context)
    for field, value in fixed.items():
        if getattr(price, field) != value:
            raise Refused("A version cannot move to another price. Cancel it, and add a new one.", field=field)
    if starts_at <= context.at:
        raise Refused(f"A scheduled version must start in the future, not on {starts_at:%Y-%m-%d}.", field="starts_at")
    terms = new_terms(price, amount, tiers, tier_scope)
    price.amount, price.tiers, price.tier_scope = terms["amount"], tiers, terms["tier_scope"]
    price.starts_at, price.requested_end_at = starts_at, requested_end_at
    return store_version(price, owners, charge_existing_dealers=charge_existing_dealers, context=context)


def new_terms(price: Price, amount: Decimal | None, tiers: Tiers | None, tier_scope: str | None) -> Terms:
    """Check other terms for a version. New tiers keep its scope unless another is given."""
    scope = tier_scope or (price.tier_scope if tiers else None)
    return terms_of(price.type, amount, tiers, scope, for_dealer=bool(price.dealer_id))


@service
@approvable("price.cancel", "Cancel a price")
def cancel_price(*, price_id: UUID, reason: str = "", context: Context) -> None:
    """Cancel a scheduled version. The previous version then continues, up to its own requested end."""
    price, owners = _lock_scheduled(price_id, context=context)
    price.cancelled_at = context.at
    store_version(price, owners, context=context)


def _lock_scheduled(price_id: UUID, *, context: Context) -> tuple[Price, Owners]:
    price, owners = lock_price(price_id)
    if price.cancelled_at:
        raise NotFound(f"There is no price with the id {price_id}.")
    if price.status(context.at) != PriceStatus.SCHEDULED:
        raise Refused(
            f"Only a Scheduled version can be changed or cancelled, and this one is {price.status(context.at)}. "
            "Add a new version instead, or correct this one if it was wrong.",
            code="NOT_SCHEDULED",
        )
    return price, owners
