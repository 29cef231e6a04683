"""What was billed and collected in each month, by currency."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import connection

from core.calendar import Month
from core.money import ZERO, Currency


@dataclass(kw_only=True)
class Flow:
    """Everything counts in the month that it was posted in, so a closed month never changes."""

    month: Month
    invoiced: Decimal = ZERO
    credited: Decimal = ZERO
    voided: Decimal = ZERO
    received: Decimal = ZERO
    reversed: Decimal = ZERO
    refunded: Decimal = ZERO
    refunds_reversed: Decimal = ZERO

    @property
    def billed(self) -> Decimal:
        """With tax, so that it compares with what is collected. Write-offs are not deducted."""
        return self.invoiced - self.credited - self.voided

    @property
    def collected(self) -> Decimal:
        """What customers paid, net. Card money counts in full when it is paid, and its payout does not."""
        return self.received - self.reversed - self.refunded + self.refunds_reversed


# An invoice with no series was billed by an earlier system, and a clawback bills nothing.
_FLOWS = """
    SELECT 'invoiced', currency_code, issued_on, sum(total) FROM invoicing_invoice
        WHERE issued_on BETWEEN %(start)s AND %(end)s AND series <> '' AND NOT is_clawback GROUP BY 2, 3
    UNION ALL SELECT 'credited', currency_code, n.issued_on, sum(n.total)
        FROM invoicing_creditnote n JOIN invoicing_invoice i ON i.id = n.invoice_id
        WHERE n.issued_on BETWEEN %(start)s AND %(end)s AND i.series <> '' AND NOT is_write_off GROUP BY 2, 3
    UNION ALL SELECT 'voided', currency_code, v.voided_on, sum(total)
        FROM invoicing_void v JOIN invoicing_invoice i ON i.id = v.invoice_id
        WHERE v.voided_on BETWEEN %(start)s AND %(end)s AND series <> '' GROUP BY 2, 3
    UNION ALL SELECT 'received', currency_code, received_on, sum(p.amount)
        FROM payments_payment p JOIN invoicing_credit c ON c.id = p.credit_id
        JOIN accounts_account a ON a.id = p.account_id
        WHERE received_on BETWEEN %(start)s AND %(end)s GROUP BY 2, 3
    UNION ALL SELECT 'reversed', currency_code, reversed_on, sum(r.amount)
        FROM payments_reversal r JOIN payments_payment p ON p.id = r.payment_id
        JOIN accounts_account a ON a.id = p.account_id
        WHERE reversed_on BETWEEN %(start)s AND %(end)s GROUP BY 2, 3
    UNION ALL SELECT 'refunded', currency_code, refunded_on, sum(amount)
        FROM payments_refund r JOIN accounts_account a ON a.id = r.account_id
        WHERE refunded_on BETWEEN %(start)s AND %(end)s GROUP BY 2, 3
    UNION ALL SELECT 'refunds_reversed', currency_code, reversed_on, sum(amount)
        FROM payments_refundreversal r JOIN payments_refund f ON f.id = r.refund_id
        JOIN accounts_account a ON a.id = f.account_id
        WHERE reversed_on BETWEEN %(start)s AND %(end)s GROUP BY 2, 3
"""


class DaySum(NamedTuple):
    part: str  # A field of `Flow`.
    currency_code: str
    day: date
    amount: Decimal


def day_sums(*, first: Month, last: Month) -> list[DaySum]:
    with connection.cursor() as cursor:
        cursor.execute(_FLOWS, {"start": first.first_day, "end": last.last_day})
        return list(map(DaySum._make, cursor.fetchall()))


def by_month(sums: Iterable[DaySum], *, first: Month, last: Month) -> dict[Currency, list[Flow]]:
    """Return every month, oldest first, of each currency in which something moved."""
    found: defaultdict[str, dict[Month, Flow]] = defaultdict(lambda: {m: Flow(month=m) for m in first.through(last)})
    for part, code, day, amount in sums:
        flow = found[code][Month.of(day)]
        setattr(flow, part, getattr(flow, part) + amount)
    return {Currency(code): list(months.values()) for code, months in found.items()}


def flows(*, first: Month, last: Month) -> dict[Currency, list[Flow]]:
    return by_month(day_sums(first=first, last=last), first=first, last=last)
