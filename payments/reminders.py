"""The content of a payment reminder, and the channel that mails it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.utils import translation
from django.utils.translation import gettext

from accounts.models import Account
from core.calendar import start_of
from core.context import Context
from core.language import write_day, write_money
from events.channels import Channel, Skip
from events.models import Delivery, Event
from invoicing.mail.holds import check_server
from invoicing.mail.pay_to import pay_to_today
from invoicing.mail.sending import account_addresses, send_mail
from invoicing.mail.status import mail_was_held
from invoicing.models import Invoice, InvoiceStatus
from payments.cards.links import payment_urls
from payments.models import Collection, CollectionState

REMINDER = "ReminderIssued"
_DAYS_TO_PAY = 7  # Grace period for an invoice whose mail was held, counted from the day it was sent.


@dataclass(frozen=True, kw_only=True)
class Arrears:
    invoices: Sequence[Invoice]
    credit: Decimal

    @property
    def overdue(self) -> Decimal:
        return sum((invoice.remaining for invoice in self.invoices), Decimal(0))

    @property
    def net(self) -> Decimal:
        return self.overdue - self.credit


def invoices_to_chase(*, on: date) -> QuerySet[Invoice]:
    overdue = Invoice.having_status(InvoiceStatus.OVERDUE, on)
    invoices = Invoice.objects.filter(overdue, is_disputed=False, account__gets_reminders=True)
    # A Checkout ends after a day, but stays open here until Stripe can be asked.
    abandoned = Q(state=CollectionState.OPEN, created_at__lt=start_of(on - timedelta(1)))
    under_way = Collection.objects.filter(Collection.UNDER_WAY, ~abandoned)
    invoices = invoices.filter(*(~Exists(under_way.filter(invoice=OuterRef(each))) for each in ("pk", "replaces")))
    if not settings.MAIL_SERVER:  # Then reminders are held too, and other systems may act on their events.
        return invoices
    return invoices.exclude(mail_was_held(at=start_of(on - timedelta(_DAYS_TO_PAY - 1))))


def arrears_of(account: Account, *, on: date) -> Arrears:
    invoices = list(invoices_to_chase(on=on).filter(account=account).order_by(*Invoice.OLDEST_FIRST))
    credit = account.credits.filter(remaining__gt=0).aggregate(sum=Sum("remaining"))["sum"]
    return Arrears(invoices=invoices, credit=credit or Decimal(0))


def _deliver(delivery: Delivery, context: Context) -> None:
    """Use today's balances, so that a delayed reminder does not chase an invoice that was paid meanwhile."""
    event = delivery.event
    if Event.objects.filter(type=REMINDER, account_id=event.account_id, occurred_at__gt=event.occurred_at).exists():
        raise Skip("A later reminder replaced it.")
    account = Account.objects.get(id=event.payload["accountId"])
    arrears = arrears_of(account, on=context.today)
    if arrears.net <= 0:
        raise Skip("Nothing is overdue any more, after the account's credit.")
    money = partial(write_money, currency=account.currency)
    links = payment_urls(arrears.invoices)
    with translation.override(account.language):
        values = {
            "name": account.name,
            "invoices": [
                (each.number, write_day(each.due_on), (context.today - each.due_on).days, money(each.remaining))
                for each in arrears.invoices
            ],
            "overdue": money(arrears.overdue),
            "credit": money(arrears.credit) if arrears.credit else "",
            "net": money(arrears.net),
            "links": [(each.number, links[each.id]) for each in arrears.invoices if each.id in links],
            "pay_to": pay_to_today(account.currency),
        }
        send_mail(delivery, subject=gettext("Payment reminder"), template="reminder", values=values)


REMINDER_MAIL = Channel(
    name="Reminder mail",
    types={REMINDER},
    recipients=account_addresses,
    deliver=_deliver,
    check=lambda delivery: check_server(),
    is_slow=True,
)
