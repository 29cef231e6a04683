"""A month's earned revenue and entry, among a million journal lines and alone."""

import json
from decimal import Decimal
from functools import partial
from typing import Any

from django.db import transaction
from django.test import Client

from accounting.services.keep_figures import keep_figures
from accounts.models import Account
from accounts.services.api_keys import create_api_key
from benchmarks.books import APRIL, CONTEXT, analyze, copy_of, indexed_afterwards, multiply
from benchmarks.figures import Ratio, seconds
from core.calendar import Month
from core.ids import new_id
from invoicing.home_currency import home_currency
from ledger import chart
from ledger.models import Entry, EntryKind, EntryLine
from ledger.posting import Posting, credit, debit, post
from ledger.services.close_month import close_month
from ledger.services.exchange_rates import set_rate
from products.resellers.services.resellers import create_reseller

ACCOUNTS, MONTHS, LINES = 2000, 50, 1_000_000
FIRST, MIDDLE, LAST = APRIL.plus(1 - MONTHS), APRIL.plus(-MONTHS // 2), APRIL
TOTAL = Decimal("351.60")


def measure() -> list[Ratio]:
    _, token = create_api_key(name="Benchmark", scopes=["billing.read"], context=CONTEXT)
    time = partial(_time, Client(headers={"Authorization": f"Bearer {token}", "Host": "localhost"}))
    _post_the_first_month()
    alone = time(FIRST)
    _copy_it()
    assert EntryLine.objects.count() == LINES

    for name, month in [("first", FIRST), ("middle", MIDDLE), ("last", LAST)]:
        taken = time(month)
        print(f"       The {name} month, with none closed: {taken:.3f} s, {taken / alone:.2f} times the month alone")
    _close_through(MIDDLE.previous)
    times = {f"The first open month, before {LAST.months_since(MIDDLE)} more": time(MIDDLE)}
    _close_through(LAST.previous)
    times |= {"The only open month": time(LAST), "A closed month": time(MIDDLE)}
    return [
        Ratio(work=work, value=taken, floor_name="the month alone", floor=alone, at_most=3)
        for work, taken in times.items()
    ]


def _time(client: Client, month: Month) -> float:
    def rows(report: str) -> list[dict[str, Any]]:
        return list(json.loads(client.get(f"/billing/reports/{report}?month={month}").getvalue())["data"])

    def ask() -> None:
        (revenue,), entry = rows("recognition"), rows("month-end")
        assert (revenue["billed"], revenue["deferredClosing"] > 0) == (293 * ACCOUNTS, True)
        assert [line["debit"] for line in entry if line["ledgerAccount"] == chart.CASH] == [439.5 * ACCOUNTS]

    return seconds(ask, times=3)


def _post_the_first_month() -> None:
    """Each account is billed in euros for three months ahead and last month's usage, and pays."""
    for month in FIRST.previous.through(LAST):
        set_rate(day=month.first_day, currency_code="EUR", rate=Decimal("1.25"), home=home_currency(), context=CONTEXT)
    create_reseller(name="Benchmark Motors", currency_code="EUR", context=CONTEXT)
    multiply(Account, ACCOUNTS - 1, id=copy_of("id"), name="name || n")
    legs = {
        EntryKind.INVOICE: [
            debit(chart.RECEIVABLES, TOTAL),
            *(credit(chart.revenue_of("MonthlySubscription"), Decimal(80), FIRST.plus(n)) for n in range(3)),
            credit(chart.revenue_of("UsageBasedCharges"), Decimal(53), FIRST.previous),
            credit(chart.TAX_PAYABLE, Decimal("58.60")),
        ],
        EntryKind.PAYMENT: [debit(chart.CASH, TOTAL), credit(chart.CUSTOMER_CREDIT, TOTAL)],
        EntryKind.ALLOCATION: [debit(chart.CUSTOMER_CREDIT, TOTAL), credit(chart.RECEIVABLES, TOTAL)],
    }
    postings = [
        Posting(kind, id, new_id(), FIRST.first_day.replace(day=1 + id.int % 28), lines)
        for id in Account.objects.values_list("id", flat=True)
        for kind, lines in legs.items()
    ]
    with transaction.atomic():
        post(*postings, context=CONTEXT)
    analyze()


def _copy_it() -> None:
    later = "{} + make_interval(months => n)".format
    with indexed_afterwards(Entry, EntryLine):
        multiply(Entry, MONTHS - 1, id=_copied("id"), document_id=_copied("document_id"), posted_on=later("posted_on"))
        changed = {"entry_id": _copied("entry_id"), "period": later("period")}
        multiply(EntryLine, MONTHS - 1, id=f"id + n * {LINES // MONTHS}", **changed)
    analyze()


def _copied(column: str) -> str:
    """Ids rise with time, as real ones do."""
    return f"overlay({column}::text PLACING 'f' || lpad(n::text, 2, '0') FROM 1)::uuid"


def _close_through(last: Month) -> None:
    for month in FIRST.through(last):
        close_month(month=month, context=CONTEXT)
    taken = seconds(partial(keep_figures, month=last, context=CONTEXT))
    print(f"       Keeping the figures of the months through {last}: {taken:.1f} s")
    analyze()
