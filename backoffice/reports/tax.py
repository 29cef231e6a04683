"""Tax posted in a span of days, by the name and rate that each invoice was issued with."""

from django.db import connection

from accounts.parties import MOST_TAXES
from backoffice.reports.parts import CURRENCY, Span, money
from core.money import ZERO, Currency
from core.tables.export.table import ExportField, ExportTable, ExportType
from ledger.chart import BAD_DEBT, OPENING_BALANCES, REVENUE, TAX_PAYABLE

FIELDS = [
    ExportField("taxName", "Tax", may_be_empty=True),
    ExportField("taxRate", "Rate (%)", ExportType.NUMBER, may_be_empty=True),
    CURRENCY,
    money("revenue", "Revenue"),
    money("writtenOff", "Written off"),
    money("taxableAmount", "Taxable amount"),
    money("taxAmount", "Tax amount"),
]

# Each entry's lines are summed on their own. Given a plain join, PostgreSQL reads every line there is.
# Cancelling an earlier system's taxed sale lowers what is taxable, though it was never our revenue.
_TAX = f"""
    SELECT nullif(part.name, ''), trim_scale(part.rate), account.currency_code,
        sum(moved.revenue), sum(moved.written_off), sum(moved.taxable), sum(moved.tax)
    FROM ledger_entry entry
    LEFT JOIN invoicing_invoice invoice ON invoice.id = entry.invoice_id
    CROSS JOIN LATERAL (
        SELECT name, rate, name AS posted_as FROM jsonb_to_recordset(invoice.tax_parts) stored (name text, rate numeric)
        UNION ALL SELECT invoice.tax_name, invoice.tax_rate, '' WHERE coalesce(invoice.tax_parts, '[]') = '[]'
        LIMIT {MOST_TAXES} -- Or the planner expects a hundred.
    ) part
    CROSS JOIN LATERAL (
        SELECT -sum(amount) FILTER (WHERE starts_with(ledger_account, %(revenue)s)) AS revenue,
            sum(amount) FILTER (WHERE ledger_account = %(bad_debt)s) AS written_off,
            -sum(amount) FILTER (WHERE ledger_account <> %(tax)s) AS taxable,
            -sum(amount) FILTER (WHERE ledger_account = %(tax)s AND tax_name = part.posted_as) AS tax
        FROM ledger_entryline WHERE entry_id = entry.id
            AND (
                ledger_account IN (%(tax)s, %(bad_debt)s) OR starts_with(ledger_account, %(revenue)s)
                OR ledger_account = %(opening)s AND invoice.tax > 0 AND entry.kind <> 'Invoice'
            )
        HAVING count(*) > 0
    ) moved
    JOIN accounts_account account ON account.id = entry.account_id
    WHERE entry.posted_on BETWEEN %(start)s AND %(end)s AND invoice.is_clawback IS NOT TRUE
    GROUP BY 1, 2, 3 ORDER BY 3, 1, 2
"""


def tax(*, span: Span) -> ExportTable:
    """Untaxed revenue has a row with no rate. A sale with several taxes is in the row of each."""
    accounts = {"revenue": REVENUE, "bad_debt": BAD_DEBT, "tax": TAX_PAYABLE, "opening": OPENING_BALANCES}
    with connection.cursor() as cursor:
        cursor.execute(_TAX, {**accounts, "start": span.start, "end": span.end})
        rows = [
            (name, rate, code, *(Currency(code).exact(each or ZERO) for each in sums))
            for name, rate, code, *sums in cursor.fetchall()
        ]
    return ExportTable(title="Tax", file_name=f"tax-{span}", fields=FIELDS, rows=rows)
