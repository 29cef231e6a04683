from core.admin.columns import link, money
from core.admin.tables import Table
from payments.models import Clawback

_COLUMNS = [
    link("Invoice", "invoice"),
    link("Refund", "refund"),
    link("Payment", "reversal__payment"),
    money("Amount", "invoice__total", currency="invoice__currency"),
    money("Remaining", "invoice__remaining", currency="invoice__currency"),
]


def clawbacks_table(**of: object) -> Table | None:
    clawbacks = Clawback.objects.filter(**of).select_related("invoice", "refund__account", "reversal__payment__account")
    rows = list(clawbacks.order_by("invoice__issued_on", "invoice__sequence"))
    return Table.of("Refunded, and owed again", _COLUMNS, rows) if rows else None
