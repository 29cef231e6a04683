"""Month end for one reseller with 1,000 dealers."""

from benchmarks.books import MAY, STAMP, analyze, reseller_at_month_end
from benchmarks.figures import Figure, bare_copy, seconds
from invoicing.models import InvoiceLine
from invoicing.services.bill_account import bill_account


def measure() -> list[Figure]:
    reseller = reseller_at_month_end(dealers=1000)
    analyze()
    taken = seconds(lambda: bill_account(account_id=reseller.id, on=MAY.first_day, stamp=STAMP))
    assert InvoiceLine.objects.count() == 5000
    work = "Invoice a reseller with 1,000 dealers (5,000 lines, 30,000 daily sums)"
    return [Figure(work=work, value=taken, floor_name="a bare COPY of as many rows", floor=bare_copy(35_000), limit=5)]
