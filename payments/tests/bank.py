from decimal import Decimal

from payments.models import BankEntry
from payments.services.import_statement import import_statement
from payments.statements.rows import BankRow, Statement
from tests.story import day, stamp


def row(amount, text="", *, on="2026-04-20", currency="USD", **more):
    return BankRow(date=day(on), amount=Decimal(amount), currency=currency, text=text, **more)


def take_in(*rows, on="2026-05-10", name="april.xml"):
    return import_statement(statement=Statement("camt.053", list(rows), []), file_name=name, stamp=stamp(on))


def matches(*rows, **more):
    return [match for _, match in take_in(*rows, **more).rows]


def open_entry():
    return BankEntry.objects.get(state="Open")


def remaining(*invoices):
    for invoice in invoices:
        invoice.refresh_from_db()
    return [invoice.remaining for invoice in invoices]
