"""The EC sales list: reverse-charge sales posted in a span of days, by the customer's VAT id."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from django.db import connection
from stdnum.eu import vat
from stdnum.exceptions import ValidationError

from accounts.parties import TaxTreatment
from accounts.vat_ids import eu_vat_country
from backoffice.reports.parts import CURRENCY, Span, money
from core.money import Currency
from core.tables.export.table import ExportField, ExportTable, ExportType
from ledger.chart import REVENUE

FIELDS = [
    ExportField("country", "Country", ExportType.CODE, may_be_empty=True),
    ExportField("taxId", "VAT id", ExportType.CODE),
    ExportField("name", "Customer"),
    CURRENCY,
    money("amount", "Amount"),
]

_SALES = """
    SELECT invoice.customer_tax_id, invoice.customer_name, invoice.currency_code, -sum(moved.revenue)
    FROM ledger_entry entry
    JOIN invoicing_invoice invoice ON invoice.id = entry.invoice_id
    CROSS JOIN LATERAL (
        SELECT sum(amount) AS revenue FROM ledger_entryline
        WHERE entry_id = entry.id AND starts_with(ledger_account, %(revenue)s) HAVING count(*) > 0
    ) moved
    WHERE entry.posted_on BETWEEN %(start)s AND %(end)s AND invoice.tax_treatment = %(treatment)s
    GROUP BY 1, 2, 3 ORDER BY max(invoice.created_at), 2
"""


def ec_sales(*, span: Span) -> ExportTable:
    """Less credit notes and voids, but not write-offs. A VAT id has the name on its newest invoice."""
    amounts: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    names = {}
    asked: dict[str, Any] = {
        "revenue": REVENUE,
        "treatment": TaxTreatment.REVERSE_CHARGE.value,
        "start": span.start,
        "end": span.end,
    }
    with connection.cursor() as cursor:
        cursor.execute(_SALES, asked)
        for typed, name, code, amount in cursor.fetchall():
            tax_id = _compact(typed)
            amounts[tax_id, code] += amount
            names[tax_id] = name
    rows = [
        (eu_vat_country(tax_id), tax_id, names[tax_id], code, Currency(code).exact(amount))
        for (tax_id, code), amount in sorted(amounts.items())
        if amount
    ]
    return ExportTable(title="EC sales", file_name=f"ec-sales-{span}", fields=FIELDS, rows=rows)


def _compact(tax_id: str) -> str:
    """FR 40 303 265 045 and fr40303265045 are one customer."""
    try:
        return str(vat.compact(tax_id))
    except ValidationError:
        return tax_id
