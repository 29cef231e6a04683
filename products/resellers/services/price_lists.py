"""Adding a price list, and putting a reseller on one."""

from typing import Unpack
from uuid import UUID

from accounts.models import Dealer
from approvals.gate import approvable, propose
from core.calendar import Month
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Refused
from core.ids import new_id
from core.money import is_currency
from invoicing.corrections.effect import Effect
from pricing.loading import load_prices
from pricing.models import ListMembership, PriceList
from products.resellers import approval_summaries
from products.resellers.corrections.contract_change import ChangeOptions, changing_contract
from products.resellers.price_owners import lock_lists
from products.resellers.price_rules import check_setups_are_decided, load_uncharged_setups, newly_owing_a_setup
from products.resellers.subscriptions import lock_reseller
from products.resellers.warnings import own_price_warnings


@service
def create_price_list(*, id: UUID | None = None, name: str, currency_code: str, context: Context) -> PriceList:
    if not is_currency(currency_code):
        raise Refused(f"{currency_code!r} is not an ISO 4217 code, such as USD.", field="currency_code")
    content = {"name": name, "currency_code": currency_code}
    return find_repeat(PriceList, id, content) or PriceList.objects.create(
        id=id or new_id(), **content, **context.created
    )


@service
@approvable("price_list.set", "Change the price list")
def set_price_list(
    *,
    account_id: UUID,
    price_list_id: UUID | None,
    from_month: Month,
    charge_existing_dealers: bool | None = None,
    context: Context,
    **options: Unpack[ChangeOptions],
) -> Effect:
    """Put a reseller on a list, or on none, from a month on. That replaces whatever was set for later months."""
    price_list = lock_lists([price_list_id])[price_list_id] if price_list_id else None
    reseller = lock_reseller(account_id)
    if price_list and price_list.currency != reseller.currency:
        currencies = f"{price_list} is in {price_list.currency_code}, and {reseller} in {reseller.currency_code}"
        raise Refused(f"{currencies}. Nothing is converted, so choose another list.", field="price_list_id")
    before = load_prices(account_id)
    replaced = [before.list_in(from_month), *(id for month, id in before.lists if month > from_month)]
    if set(replaced) == {price_list_id}:
        return Effect(options.get("dry_run", False))

    membership = ListMembership(account=reseller, price_list=price_list, from_month=from_month, **context.created)
    with changing_contract(
        reseller, membership, since=from_month, by_due_day=True, context=context, **options
    ) as effect:
        later = ListMembership.objects.filter(account=reseller, from_month__gte=from_month, cancelled_at=None)
        later.update(cancelled_at=context.at)
        membership.save(force_insert=True)
        after = load_prices(account_id)
        reached = newly_owing_a_setup(load_uncharged_setups([account_id])[account_id], before=before, after=after)
        check_setups_are_decided(reached, charge=charge_existing_dealers)
        if not charge_existing_dealers:
            Dealer.objects.filter(id__in=[each.dealer_id for each in reached]).update(is_setup_exempt=True)
        terms = approval_summaries.of_existing_dealers(len(reached), charge=charge_existing_dealers)
        propose(lambda: approval_summaries.of_membership(membership, replaced=replaced, more=terms), context=context)
        effect.problems += own_price_warnings(after, from_month)
    return effect
