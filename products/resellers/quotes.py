"""What a new dealer or source would cost.

A quote makes the change and rolls it back, so it is refused as the change would be, and `now` is what that charges.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from accounts.models import Dealer
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.transactions import customer_service, rolled_back_if
from core.money import ZERO, Currency
from invoicing.charges.store import facts_of
from invoicing.models import Charge
from invoicing.values import ChargeFacts, DraftLine, draft_invoice
from pricing.kinds import PriceType
from products.resellers.billing.contract_loading import load_contract
from products.resellers.billing.loading import load_fees
from products.resellers.billing.owed import calculate_owed, month_afresh
from products.resellers.billing.scope import Scope
from products.resellers.customer_limits import check_onboarding, check_start_or_stop
from products.resellers.services.dealer_sources import add_source
from products.resellers.services.dealer_status import activate_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.subscriptions import lock_dealer


@dataclass(frozen=True, kw_only=True)
class Quote:
    """Amounts are after discounts and before tax. They leave out usage, minimums and other dealers' tiers."""

    currency: Currency
    now_lines: Sequence[DraftLine]
    later_lines: Sequence[DraftLine]  # What runs charge before `monthly_from`: after a trial, or to catch up.
    monthly_lines: Sequence[DraftLine]
    monthly_from: Month  # The first month after the first term. `monthly` has its prices, tiers and discounts.
    term_months: int  # How many months are then charged at once.
    is_complete: bool  # False if something has no price for one of those months, and is left out.

    @property
    def now(self) -> Decimal:
        return _total(self.now_lines)

    @property
    def later(self) -> Decimal:
        return _total(self.later_lines)

    @property
    def monthly(self) -> Decimal:
        return _total(self.monthly_lines)


def _total(lines: Sequence[DraftLine]) -> Decimal:
    return sum((line.charge.amount for line in lines), ZERO)


@customer_service(check_onboarding)
def quote_dealer(*, id: UUID | None = None, context: Context, **details: Any) -> Quote:
    """Quote `onboard_dealer`, given its arguments."""
    with rolled_back_if(True):
        charged = _charge_ids(id) if id else []
        dealer = onboard_dealer(id=id, **details, context=context)
        return _quote(dealer.id, None, charged_before=charged, today=context.today)


@customer_service(check_start_or_stop)
def quote_source(*, dealer_id: UUID, source_id: UUID, on: date | None = None, context: Context) -> Quote:
    lock_dealer(dealer_id)
    with rolled_back_if(True):
        charged = _charge_ids(dealer_id)
        add_source(dealer_id=dealer_id, source_id=source_id, on=on, context=context)
        return _quote(dealer_id, source_id, charged_before=charged, today=context.today)


@customer_service(check_start_or_stop)
def quote_activation(*, dealer_id: UUID, context: Context) -> Quote:
    lock_dealer(dealer_id)
    with rolled_back_if(True):
        charged = _charge_ids(dealer_id)
        activate_dealer(dealer_id=dealer_id, context=context)
        return _quote(dealer_id, None, charged_before=charged, today=context.today)


def _charge_ids(dealer_id: UUID) -> list[UUID]:
    return list(Charge.objects.filter(dealer=dealer_id).values_list("id", flat=True))


def _quote(dealer_id: UUID, source_id: UUID | None, *, charged_before: Collection[UUID], today: date) -> Quote:
    """Price a source that was just added or, with none, the whole dealer."""
    dealer = Dealer.objects.select_related("account").prefetch_related("subscriptions__source").get(id=dealer_id)
    contract, starts_on = load_contract(dealer.account), dealer.latest[source_id].starts_on
    due_on = max(today, starts_on, dealer.trial_ends_on + ONE_DAY if dealer.trial_ends_on else today)
    month = max(filter(None, [contract.terms.term_of(Month.of(due_on)).last, dealer.billed_through])).next
    price = (PriceType.SUBSCRIPTION, source_id) if source_id else None
    scope = Scope(account=dealer.account, since=Month.of(starts_on), through=month, dealer_ids=[dealer_id], price=price)
    facts = load_fees(scope, contract)
    later = calculate_owed(facts, on=due_on)
    monthly = calculate_owed(month_afresh(facts, month), on=month.first_day)
    names = {each.source_id: str(each.source) for each in dealer.sources} | {dealer.id: dealer.name}

    def lines(charges: Sequence[ChargeFacts]) -> list[DraftLine]:
        return draft_invoice(charges, names=names, currency=contract.currency).lines if charges else []

    term = contract.terms.term_of(month)
    return Quote(
        currency=contract.currency,
        now_lines=lines(facts_of(Charge.objects.filter(dealer=dealer).exclude(id__in=charged_before))),
        later_lines=lines(later.charges),
        monthly_lines=lines(monthly.charges),
        monthly_from=month,
        term_months=term.last.months_since(term.first) + 1,
        is_complete=not (later.unpriced or monthly.unpriced),
    )
