"""Payments received. One is known again by its reseller and reference."""

from functools import partial
from typing import Any

from rest_framework import serializers

from accounts.models import Account
from backoffice.imports import directory
from backoffice.imports.columns import RESELLER, Column, like
from backoffice.imports.job import ImportKind, Job, Line
from backoffice.imports.long_transaction import unnested
from backoffice.imports.repeats import check_same, differs
from core.calendar import day_of
from core.errors import Refused
from core.table_files.reading import Field, Kind
from invoicing.models import Invoice
from payments.api.payments import PaymentRequest
from payments.models import Payment, PaymentMethod
from payments.services.record_payment import holder_of, record_payment

_api = partial(like, PaymentRequest())


def _work(job: Job) -> None:
    resellers = directory.resellers()
    lines = list(job.read(account_id=lambda row: resellers.find(row["account_id"])))
    job.lock(line.arguments["account_id"] for line in lines)

    def store(line: Line) -> bool:
        given = dict(line.arguments)
        account, amount = job.accounts[given["account_id"]], given["amount"]
        job.add_up("Paid", amount, account.currency)
        invoice = _invoice(account, given.pop("allocations")) if "allocations" in given else None
        if stored := holder_of(account, given["reference"]):
            _check_repeat(stored, given, invoice)
            return False
        if invoice:
            # With nothing remaining the whole amount is asked for, and refused: it is probably entered twice.
            share = min(amount, invoice.remaining + invoice.written_off) or amount
            given["allocations"] = [(invoice.id, share)]
            if share < amount:
                left = account.currency.format(amount - share)
                job.outcome.warnings.append(f"Row {line.number}: {left} more than {invoice} needs stays as credit.")
        given.setdefault("method", PaymentMethod.BANK_TRANSFER.value)
        unnested(record_payment)(**given, stamp=job.stamp)
        return True

    # Money that names no invoice pays the oldest, so it waits until the others have taken theirs.
    lines.sort(key=lambda line: "allocations" not in line.arguments)
    job.store(lines, store)


def _invoice(account: Account, number: str) -> Invoice:
    invoices = Invoice.objects.filter(account=account)
    found = list(invoices.filter(number=number)) or list(invoices.filter(number__iexact=number))
    if len(found) != 1:
        raise Refused(f"{account} has no invoice with the number {number!r}.", field="allocations")
    return found[0]


def _check_repeat(payment: Payment, given: dict[str, Any], invoice: Invoice | None) -> None:
    what = f"The payment {payment.reference}"
    stored = {"amount": payment.amount, "method": payment.method, "paid_at": day_of(payment.paid_at)}
    check_same(what, stored=stored, given=given | {"paid_at": day_of(given["paid_at"])})
    if invoice and invoice.id not in {each.invoice_id for each in payment.allocations}:
        raise differs(what, has=", ".join(each.invoice.number for each in payment.allocations), field="allocations")


KIND = ImportKind(
    name="payments",
    label="Payments",
    permission="payments.add_payment",
    work=_work,
    columns=[
        RESELLER,
        _api("totalAmount", "amount", Kind.NUMBER, required=True),
        _api("paymentDate", "payment date", Kind.INSTANT, required=True),
        _api("transactionReference", "reference", Kind.TEXT, required=True),
        _api("paymentMethod", "method", Kind.TEXT),
        Column(
            field=Field("invoice number", Kind.TEXT, required=False),
            argument="allocations",
            limits=serializers.CharField(max_length=100),
        ),
    ],
    example={
        "reseller": "Northfield Motors",
        "amount": "180.00",
        "payment date": "2026-03-25",
        "reference": "TR-88410",
        "method": "BankTransfer",
        "invoice number": "A-1042",
    },
)
