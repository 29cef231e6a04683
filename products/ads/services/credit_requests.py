"""Requesting a higher credit limit, and approving or refusing the request."""

from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_with_account
from core.context import Context
from core.customers import check_own_account
from core.db.client_ids import find_repeat
from core.db.transactions import customer_service, service
from core.errors import NotFound, Refused, check_reason
from core.ids import new_id
from events.outbox import publish
from products.ads.balances import lock_ad_account
from products.ads.events import credit_requested
from products.ads.models import CreditRequest, Decision
from products.ads.services.change_account import set_credit_limit


def _check_customer(*, id: UUID | None = None, account_id: UUID, context: Context, **_others: object) -> None:
    check_own_account(account_id=account_id, context=context)
    if id and CreditRequest.objects.filter(id=id).exclude(account=account_id).exists():
        raise NotFound(f"There is no credit request with the id {id}.")  # A conflict would tell how it differs.


@customer_service(_check_customer)
def request_credit(
    *,
    id: UUID | None = None,
    account_id: UUID,
    amount: Decimal,
    reason: str = "",
    needs_approval: bool = False,
    context: Context,
) -> CreditRequest:
    """Raise the limit at once, unless the request `needs_approval`, as a customer's always does."""
    content = {"account_id": account_id, "amount": amount, "reason": reason}
    if repeat := find_repeat(CreditRequest, id, content):
        return repeat
    lock_ad_account(account_id).currency.check_payable(amount, field="amount")
    request = CreditRequest.objects.create(id=id or new_id(), **content, **context.created)
    if not (needs_approval or context.bound_to):
        return decide_credit(request_id=request.id, decision=Decision.APPROVED, context=context)
    publish(credit_requested(request), context=context)
    return request


@service
def decide_credit(*, request_id: UUID, decision: Decision, reason: str = "", context: Context) -> CreditRequest:
    """Approving adds the amount to the limit. The same decision again changes nothing."""
    if decision == Decision.REFUSED:
        check_reason(reason)
    _, request = lock_with_account(CreditRequest, request_id)
    if request.decision == decision:
        return request
    if request.decision != Decision.PENDING:
        raise Refused(f"This request is already {request.decision.lower()}. Set the account's credit limit instead.")
    request.decision, request.decision_reason = decision, reason
    request.decided_at, request.decided_by = context.at, context.by
    request.save(update_fields=["decision", "decision_reason", "decided_at", "decided_by"])
    if decision == Decision.APPROVED:
        limit = request.account.credit_limit + request.amount
        request.account = set_credit_limit(account_id=request.account_id, limit=limit, context=context)
    return request
