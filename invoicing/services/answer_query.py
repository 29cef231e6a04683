from uuid import UUID

from accounts.locking import lock_with_account
from core.context import Context
from core.db.transactions import service
from core.errors import Conflict, Refused
from events.outbox import publish
from invoicing.events import query_answered
from invoicing.models import InvoiceQuery


@service
def answer_query(*, query_id: UUID, answer: str, context: Context) -> InvoiceQuery:
    """Close a query with its answer, which is mailed to the account. Repeating it sends nothing again."""
    if not (answer := answer.strip()):
        raise Refused("Write the answer. The customer reads it.", field="answer")
    _, query = lock_with_account(InvoiceQuery, query_id)
    if query.answer == answer:
        return query
    if query.answered_at:
        raise Conflict(f"{query.answered_by} has already answered this query, so your answer was not sent.")
    query.answer, query.answered_at, query.answered_by = answer, context.at, context.by
    query.save(update_fields=["answer", "answered_at", "answered_by"])
    publish(query_answered(query), context=context)
    return query
