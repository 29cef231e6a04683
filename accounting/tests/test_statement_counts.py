"""The reports take as many statements for large books as for small ones."""

from decimal import Decimal

from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from accounting.reports.recognition import FIELDS
from core.calendar import Month
from core.money import Currency
from ledger.services.close_month import close_month, next_to_close
from ledger.services.exchange_rates import set_rate
from products.policies.tests.stories import policy
from tests.story import Story, context_at

JUNE = Month.parse("2026-06")
REPORTS = [("recognition", {"by": by}) for by in FIELDS] + [("month-end", {}), ("month-end", {"format": "csv"})]


def tell(currencies, *, since):
    months = list(Month.parse(since).through(JUNE))
    for code in currencies:
        story = Story(f"Pays in {code}", currency_code=code)
        policy(f"ACC-{code}", on=months[0].first_day)
        for month in months:
            on = month.first_day
            set_rate(day=on, currency_code=code, rate=Decimal("1.1"), home=Currency("USD"), context=context_at(on))
            charge = story.charge("300", on=on, invoice_now=True, covers=(month, month.plus(2)))
            story.credit(charge.lines.get().invoice, "30", on=on)


def count(api):
    counts = []
    for report, query in REPORTS:
        with CaptureQueriesContext(connection) as queries:
            api.call("GET", f"/billing/reports/{report}", month=str(JUNE), expect=200, **query).getvalue()
        counts.append(len(queries))
    return counts


def counts_as_months_close(api):
    """With none closed, with the earlier ones closed, and with June closed. Each first request keeps figures."""
    counts = [count(api)]
    for last in JUNE.previous, JUNE:
        for month in next_to_close().through(last):
            close_month(month=month, context=context_at("2026-07-01"))
        counts.append(count(api))
    return counts


def test_more_accounts_currencies_and_months_take_no_more_statements(api):
    count(api)
    with transaction.atomic():
        tell(["EUR"], since="2026-05")
        few = counts_as_months_close(api)
        transaction.set_rollback(True)
    tell(["EUR", "JPY", "KWD"], since="2026-02")

    assert counts_as_months_close(api) == few
