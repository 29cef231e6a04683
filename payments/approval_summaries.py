"""Summaries of refunds, reversals and bank fees for approval requests."""

from collections.abc import Iterable

from approvals.changes import Change, Term
from core.calendar import day_of
from invoicing.models import Invoice
from payments.models import Payment, Refund, Reversal


def of_refund(refund: Refund) -> Change:
    terms = [
        Term.of_money("amount", "Amount", refund.amount, refund.currency),
        Term.of("method", "Method", str(refund.method)),
        Term.of("reference", "Reference", refund.reference),
    ]
    if refund.via_stripe:
        terms.append(Term.of("sentBy", "Sent by", "Stripe"))
    return Change(table="Refunds", record_id=refund.id, account=refund.account, terms=terms)


def of_bank_fee(payment: Payment, invoices: Iterable[Invoice]) -> Change:
    numbers = [invoice.number for invoice in invoices]
    return Change(
        table="Payments with a bank fee",
        record_id=payment.id,
        account=payment.account,
        invoices=numbers,
        terms=[
            Term.of_money("amount", "Amount", payment.amount, payment.currency),
            Term.of_money("bankFee", "Bank fee", payment.bank_fee, payment.currency),
        ],
        notes={
            "Payment date": str(day_of(payment.paid_at)),
            "Reference": payment.reference,
            "Pays": ", ".join(numbers),
        },
    )


def of_reversal(reversal: Reversal) -> Change:
    payment = reversal.payment
    undone = payment.credit.allocations.filter(amount__lt=0, created_at=reversal.created_at)
    numbers = sorted(set(undone.values_list("invoice__number", flat=True)))
    return Change(
        table="Reversals",
        record_id=reversal.id,
        account=payment.account,
        invoices=numbers,
        terms=[Term.of_money("amount", "Amount", reversal.amount, reversal.currency)],
        notes={"Of the payment": str(payment), "Reference": payment.reference, "Opens again": ", ".join(numbers)},
    )
