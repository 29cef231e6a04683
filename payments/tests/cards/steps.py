from collections import Counter
from decimal import Decimal

from django.db import connection

from backoffice.verify.books import find_differences
from core.context import Context, EntryPoint
from ledger.chart import CARD_CLEARING
from ledger.models import EntryLine
from payments.cards.checkout import start_checkout


def click(invoice, **more):
    return _start(account_id=invoice.account_id, invoice_id=invoice.id, **more)


def top_up(account, amount):
    return _start(account_id=account.id, amount=Decimal(amount))


def _start(**what):
    context = Context.now("a customer", EntryPoint.PORTAL)
    return start_checkout(**{"return_url": "http://testserver/back", "context": context} | what)


def fresh(record):
    return type(record).objects.get(id=record.id)


def clearing():
    """Return what card clearing holds in each currency, once `verify_books` has passed the books."""
    connection.check_constraints()
    assert find_differences() == []
    held = Counter()
    for line in EntryLine.objects.filter(ledger_account=CARD_CLEARING).select_related("entry__account"):
        held[line.entry.own_currency_code or line.entry.account.currency_code] += line.amount
    return dict(held)


def assert_both_hold(stripe, dollars):
    assert (clearing().get("USD", 0), stripe.balance) == (Decimal(dollars), Decimal(dollars) * 100)
