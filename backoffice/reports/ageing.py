"""What each account owed at the end of a day, by how long it was past due."""

from datetime import date

from django.db import connection

from backoffice.reports.fields import ACCOUNT, CURRENCY, money
from core.money import ZERO, Currency
from core.table_files.table import Table
from ledger.chart import RECEIVABLES

FIELDS = [
    *ACCOUNT,
    CURRENCY,
    money("current", "Current"),
    money("days1To30", "1–30 days"),
    money("days31To60", "31–60 days"),
    money("days61To90", "61–90 days"),
    money("over90", "Over 90 days"),
    money("total", "Total"),
]

# Posted entries and due dates never change, so nothing dated later can alter the answer.
_AGEING = """
    WITH owed AS (
        SELECT entry.account_id, entry.invoice_id, sum(line.amount) AS amount
        FROM ledger_entry entry JOIN ledger_entryline line ON line.entry_id = entry.id
        WHERE line.ledger_account = %(receivables)s AND entry.posted_on <= %(as_of)s
        GROUP BY entry.account_id, entry.invoice_id HAVING sum(line.amount) <> 0
    ), aged AS (
        SELECT owed.account_id, owed.amount, coalesce(%(as_of)s - invoice.due_on, 0) AS days
        FROM owed LEFT JOIN invoicing_invoice invoice ON invoice.id = owed.invoice_id
    )
    SELECT account.id, account.name, account.currency_code,
        sum(amount) FILTER (WHERE days <= 0),
        sum(amount) FILTER (WHERE days BETWEEN 1 AND 30),
        sum(amount) FILTER (WHERE days BETWEEN 31 AND 60),
        sum(amount) FILTER (WHERE days BETWEEN 61 AND 90),
        sum(amount) FILTER (WHERE days > 90),
        sum(amount)
    FROM aged JOIN accounts_account account ON account.id = aged.account_id
    GROUP BY account.id ORDER BY account.name, account.id
"""


def ageing(*, as_of: date) -> Table:
    with connection.cursor() as cursor:
        cursor.execute(_AGEING, {"receivables": RECEIVABLES, "as_of": as_of})
        rows = [
            (str(id), name, code, *(Currency(code).exact(each or ZERO) for each in sums))
            for id, name, code, *sums in cursor.fetchall()
        ]
    return Table(title="Ageing", file_name=f"ageing-{as_of}", fields=FIELDS, rows=rows)
