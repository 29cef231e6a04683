"""The events that invoicing publishes."""

from collections.abc import Iterable

from events.outbox import NewEvent
from invoicing.models import CreditNote, Invoice, InvoiceQuery, RunResult, Void


def _about(type: str, invoice: Invoice, *, key: object = None, **more: object) -> NewEvent:
    payload = {
        "invoiceId": invoice.id,
        "invoiceNumber": invoice.number,
        "accountId": invoice.account_id,
        "resellerId": invoice.account_id,
        "invoiceDate": invoice.issued_on,
        "dueDate": invoice.due_on,
        "currency": invoice.currency_code,
        "totalAmount": invoice.currency.exact(invoice.total),
        "remainingAmount": invoice.currency.exact(invoice.remaining),
    }
    return NewEvent(type, invoice.account_id, payload | more, key)


def invoice_generated(invoice: Invoice) -> NewEvent:
    return _about("InvoiceGenerated", invoice, key=invoice.id)


def invoices_paid(invoices: Iterable[Invoice]) -> list[NewEvent]:
    """Return an `InvoicePaid` event for each of `invoices` on which nothing remains."""
    return [_about("InvoicePaid", invoice, paidDate=invoice.paid_on) for invoice in invoices if invoice.paid_on]


def invoice_overdue(invoice: Invoice) -> NewEvent:
    return _about("InvoiceOverdue", invoice, key=invoice.id)


def invoice_voided(void: Void) -> NewEvent:
    why = {"reason": void.reason, "customerNote": void.customer_note or None}
    return _about("InvoiceVoided", void.invoice, key=void.invoice_id, voidedDate=void.voided_on, **why)


def invoice_queried(query: InvoiceQuery) -> NewEvent:
    asked = {"queryId": query.id, "message": query.message, "invoiceItemIds": query.line_ids}
    return _about("InvoiceQueried", query.invoice, key=query.id, **asked)


def query_answered(query: InvoiceQuery) -> NewEvent:
    return _about("InvoiceQueryAnswered", query.invoice, key=query.id, queryId=query.id, answer=query.answer)


def credit_note_issued(note: CreditNote) -> NewEvent:
    payload = {
        "creditNoteId": note.id,
        "creditNoteNumber": note.number,
        "creditNoteDate": note.issued_on,
        "invoiceId": note.invoice_id,
        "invoiceNumber": note.invoice.number,
        "accountId": note.account_id,
        "resellerId": note.account_id,
        "currency": note.currency.code,
        "totalAmount": note.currency.exact(note.total),
        "writeOff": note.is_write_off,
        "reason": note.reason,
        "customerNote": note.customer_note or None,
    }
    return NewEvent("CreditNoteIssued", note.account_id, payload, note.id)


def run_failed(result: RunResult) -> NewEvent:
    payload = {
        "runId": result.run_id,
        "runDate": result.run.date,
        "accountId": result.account_id,
        "resellerId": result.account_id,
        "error": result.error,
    }
    return NewEvent("BillingRunFailed", result.account_id, payload, f"{result.run_id}:{result.account_id}")
