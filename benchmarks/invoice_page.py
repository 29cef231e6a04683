"""A page of the invoice list, among 10,000 invoices of 100 lines each."""

from django.test import Client

from accounts.services.api_keys import create_api_key
from benchmarks.books import MAY, STAMP, analyze, copy_of, multiply, reseller_at_month_end
from benchmarks.figures import Figure, seconds
from invoicing.models import Charge, Invoice, InvoiceLine
from invoicing.services.bill_account import bill_account


def measure() -> list[Figure]:
    for _ in range(50):
        bill_account(account_id=reseller_at_month_end(dealers=20).id, on=MAY.first_day, stamp=STAMP)
    _, token = create_api_key(name="Benchmark", scopes=["billing.read"], stamp=STAMP)
    client = Client(headers={"Authorization": f"Bearer {token}", "Host": "localhost"})

    def page(query: str) -> float:
        analyze()
        assert len(client.get(f"/billing/invoices?{query}").json()["data"]) == 50
        return seconds(lambda: client.get(f"/billing/invoices?{query}"), times=9)

    queries = {"with their 5,000 lines": "includeItems=true", "without lines": "includeItems=false"}
    floors = {name: page(query) for name, query in queries.items()}

    earlier = "({} - n * interval '2 months')::date".format
    multiply(Charge, 199, id=copy_of("id"), period=earlier("period"))
    multiply(Invoice, 199, id=copy_of("id"), number="number || '-' || n", issued_on=earlier("issued_on"))
    multiply(InvoiceLine, 199, id=copy_of("id"), invoice_id=copy_of("invoice_id"), charge_id=copy_of("charge_id"))
    assert Invoice.objects.count() == 10_000
    return [
        Figure(
            work=f"Page 100 of 10,000 invoices, 50 rows {name}",
            value=page(f"{query}&pageNumber=100"),
            floor_name="the page among 50 invoices",
            floor=floors[name],
            limit=0.5,
        )
        for name, query in queries.items()
    ]
