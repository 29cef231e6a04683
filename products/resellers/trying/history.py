"""Loading a reseller's real dealers and usage as if none of it had been billed, here or by an earlier system."""

from collections.abc import Sequence

from accounts.models import Account, Dealer
from core.calendar import Month
from products.resellers.billing.contract_loading import load_cohorts, load_commitment, load_dealers, with_first_paid_day
from products.resellers.billing.facts import Contract, Facts, Setup
from products.resellers.billing.loading import load_services
from products.resellers.billing.scope import Scope
from products.resellers.billing.subscription_tiers import TierCounts
from usage.sums import read_whole_months


def load_history(account: Account, months: Sequence[Month], contracts: Sequence[Contract]) -> Facts:
    """Return the facts of these months under the first contract, with all that any of the others needs."""
    scope = Scope(account=account, since=months[0], through=months[-1])
    dealers = {id: dealer for contract in contracts for id, dealer in load_dealers(scope, contract).items()}
    liable = with_first_paid_day(Dealer.objects.filter(account=account, cancelled_at=None, is_setup_exempt=False))
    joined = liable.filter(first_paid_on__range=(months[0].first_day, months[-1].last_day))
    return Facts(
        contract=contracts[0],
        since=scope.since,
        through=scope.through,
        dealers={id: dealer._replace(usage_billed_through=None) for id, dealer in dealers.items()},
        setups=[Setup(*row) for row in joined.values_list("id", "first_paid_on")],
        services=[each._replace(billed_through=None) if each.billed_through else each for each in load_services(scope)],
        tier_counts=TierCounts(load_cohorts([account.id])[account.id]),
        usage=read_whole_months(account.id, months),
        commitment=load_commitment(account)._replace(billed_elsewhere=None),
        top_ups=dict.fromkeys(months),
    )
