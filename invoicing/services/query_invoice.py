"""A customer asks about an invoice. Refusals are in the active language, since the portal shows them."""

from collections.abc import Collection
from uuid import UUID

from django.utils.translation import gettext as _

from accounts.locking import lock_with_account
from core.context import Context
from core.db.transactions import customer_service
from core.errors import Conflict, NotFound, Refused
from core.ids import new_id
from events.outbox import publish
from invoicing.events import invoice_queried
from invoicing.models import Invoice, InvoiceQuery

MOST_LINES = 100
MOST_OPEN = 20  # Of an account.
MOST_PER_INVOICE = 50


def _check_own_invoice(*, invoice_id: UUID, context: Context, **_others: object) -> None:
    if not Invoice.objects.filter(id=invoice_id, account=context.bound_to).exists():
        raise NotFound(f"There is no invoice with the id {invoice_id}.")


@customer_service(_check_own_invoice)
def query_invoice(
    *, invoice_id: UUID, message: str, line_ids: Collection[UUID] = (), id: UUID | None = None, context: Context
) -> InvoiceQuery:
    """Store a query for finance to answer. Repeating one that is still open returns it. Reminders go on."""
    account, invoice = lock_with_account(Invoice, invoice_id)
    message, line_ids = message.strip(), sorted(set(line_ids))
    _check_message(message)
    _check_lines(invoice, line_ids)
    if id and (stored := InvoiceQuery.objects.filter(id=id).first()):
        if (stored.invoice_id, stored.message, stored.line_ids) != (invoice.id, message, line_ids):
            raise Conflict(f"Another query has the id {id}. Give this one a new id.", field="id")
        return stored
    if not id and (same := invoice.queries.filter(InvoiceQuery.OPEN, message=message, line_ids=line_ids).first()):
        return same
    _check_room(invoice)
    query = InvoiceQuery.objects.create(
        id=id or new_id(), account=account, invoice=invoice, message=message, line_ids=line_ids, **context.created
    )
    publish(invoice_queried(query), context=context)
    return query


def _check_message(message: str) -> None:
    if not 0 < len(message) <= InvoiceQuery.MAX_LENGTH:
        words = _("Write your question, in at most %(most)s characters.") % {"most": InvoiceQuery.MAX_LENGTH}
        raise Refused(words, field="message")


def _check_lines(invoice: Invoice, line_ids: Collection[UUID]) -> None:
    if len(line_ids) > MOST_LINES:
        raise Refused(f"A query names at most {MOST_LINES} lines. Ask about the whole invoice.", field="line_ids")
    if unknown := set(line_ids) - set(invoice.lines.filter(id__in=line_ids).values_list("id", flat=True)):
        raise Refused(f"{min(unknown)} is not a line of {invoice}.", field="line_ids")


def _check_room(invoice: Invoice) -> None:
    if InvoiceQuery.objects.filter(InvoiceQuery.OPEN, account=invoice.account_id).count() >= MOST_OPEN:
        words = _("%(most)s queries are waiting for an answer. Send another once we have answered one.")
        raise Refused(words % {"most": MOST_OPEN}, code="TOO_MANY_QUERIES")
    if invoice.queries.count() >= MOST_PER_INVOICE:
        words = _("This invoice has %(most)s queries, which is the limit. Please write to us by mail.")
        raise Refused(words % {"most": MOST_PER_INVOICE}, code="TOO_MANY_QUERIES")
