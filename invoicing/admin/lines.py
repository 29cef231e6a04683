"""An invoice's lines by dealer, issued or previewed."""

from itertools import groupby

from core.admin.columns import code, count, money, text
from core.admin.tables import Row, Table
from core.money import ZERO
from invoicing.models import Invoice

_COLUMNS = [
    text("Description", "charge__description"),
    code("From", "charge__service_start"),
    code("To", "charge__service_end"),
    count("Quantity", "charge__quantity"),
    money("Unit price", "charge__unit_price"),
    money("Amount", "charge__amount"),
]


def lines_table(title: str, invoice: Invoice) -> Table:
    rows: list[Row] = []
    for dealer_id, group in groupby(invoice.items, key=lambda line: line.charge.dealer_id):
        lines = list(group)
        body = [Row.of(line, _COLUMNS) for line in lines]
        subtotal = invoice.currency.format(sum((line.charge.amount for line in lines), ZERO))
        rows += (
            [Row(heading=lines[0].dealer_name), *body, Row(heading="Subtotal", total=subtotal)] if dealer_id else body
        )
    totals = []
    if invoice.tax_rate is not None:
        tax = f"{invoice.tax_name or 'Tax'} ({invoice.tax_rate.normalize():f}%)"
        totals += [("Total before tax", invoice.subtotal), (tax, invoice.tax)]
    totals.append(("Total", invoice.total))
    parts = [("Paid", invoice.paid), ("Credited", invoice.credited), ("Became credit", invoice.credited_beyond)]
    if settled := [(heading, amount) for heading, amount in parts if amount]:
        totals += [*settled, ("Remaining", invoice.remaining)]
    rows += [Row(heading=heading, total=invoice.currency.format(amount)) for heading, amount in totals]
    return Table(title, _COLUMNS, rows)
