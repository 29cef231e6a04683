"""Adding funds by card. Like `add_funds`, it ends in an ordinary payment."""

from decimal import Decimal

from accounts.models import Account
from core.context import Context
from core.errors import Refused
from payments.cards.checkout import start_checkout
from payments.cards.links import links_are_on, top_up_return_url
from payments.cards.slots import stripe_slot
from payments.models import Collection
from products.ads.models import KIND, AdAccount, Funding


def can_top_up(account: Account) -> bool:
    if not links_are_on() or account.kind != KIND:
        return False
    return AdAccount.objects.filter(pk=account.id).exclude(funding=Funding.POSTPAID).exists()


def start_top_up(account: Account, *, amount: Decimal, return_url: str = "", context: Context) -> Collection:
    if not links_are_on():
        raise Refused("Paying online is off. It needs Stripe's keys and DUEBOOK_PUBLIC_URL.", code="CARDS_OFF")
    if not can_top_up(account):
        raise Refused(f"{account} is postpaid, so it has no funds to top up. Pay its invoices instead.")
    account.currency.check_payable(amount, field="amount")
    return_url = return_url or top_up_return_url(account.id)
    with stripe_slot():
        return start_checkout(account_id=account.id, amount=amount, return_url=return_url, context=context)
