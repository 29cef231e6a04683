"""The balance at the top of an account's page."""

from collections.abc import Iterator
from decimal import Decimal

from django.db.models import F, Sum
from django.http import HttpRequest

from accounts.models import Account
from accounts.page import Figure
from backoffice.reports.balance import balance
from core.admin.columns import url_of_list
from core.admin.fields import today
from core.money import ZERO
from invoicing.models import STANDING, Invoice
from products.ads.models import AdAccount
from products.messaging.models import UNCHARGED, MessagingAccount
from products.policies.models import Policy


def figures(request: HttpRequest, account: Account) -> Iterator[Figure]:
    if not request.user.has_perm("invoicing.view_invoice"):
        return
    now, written = balance(account, today=today()), account.currency.format
    overdue = f"{url_of_list(Invoice)}?account__id__exact={account.id}&status=Overdue"
    yield Figure("Owed", written(now.outstanding), "?tab=invoices")
    yield Figure("Overdue", written(now.overdue), overdue, is_alarming=now.overdue > 0)
    yield Figure("Credit", written(now.credit), "?tab=statement")
    if not isinstance(account, Policy):  # A premium is invoiced as it changes.
        yield Figure("Unbilled", written(account.currency.round(_unbilled(account))), "?tab=next-invoice")


def _unbilled(account: Account) -> Decimal:
    """Return what is priced and not yet invoiced, before tax. Only a run prices a dealer's usage."""
    waiting = account.charges.filter(STANDING, is_invoiced=False).aggregate(sum=Sum("amount", default=ZERO))["sum"]
    if isinstance(account, AdAccount):
        return waiting + account.unbilled
    if isinstance(account, MessagingAccount):
        uncharged = Sum(F("customer_price") - F("charged_price"), default=ZERO)
        return waiting + account.hourly_sums.filter(UNCHARGED).aggregate(sum=uncharged)["sum"]
    return waiting
