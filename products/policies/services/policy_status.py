"""A policy's status changes: pending, active, suspended and closed. Every call is idempotent."""

import logging

from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from events.outbox import publish
from products.policies import events
from products.policies.balances import lock_open_policy, lock_policy
from products.policies.models import CURRENCY, Policy, Status
from products.policies.premiums import invoice_premium
from products.policies.wordings import Premium

logger = logging.getLogger(__name__)


@service
def activate_policy(*, external_id: str, context: Context) -> Policy:
    """Let a policy take payments. The first activation invoices its premium."""
    policy = lock_open_policy(external_id)
    if policy.status == Status.SUSPENDED:
        _move(policy, Status.ACTIVE, context=context)
        publish(events.reactivated(policy, context=context), context=context)
    elif policy.status == Status.PENDING:
        policy.activated_at = context.at
        _move(policy, Status.ACTIVE, context=context)
        publish(events.activated(policy), context=context)
        if policy.premium:
            invoice_premium(policy, policy.premium, wording=Premium.key, context=context)
    return policy


@service
def suspend_policy(*, external_id: str, reason: str = "", context: Context) -> Policy:
    policy = lock_open_policy(external_id)
    if policy.status == Status.PENDING:
        message = f"The status of {external_id} is Pending. Only an active account can be suspended."
        raise Refused(message, code="INVALID_ACCOUNT_STATUS")
    if policy.status == Status.ACTIVE:
        _move(policy, Status.SUSPENDED, reason=reason, context=context)
        publish(events.suspended(policy, context=context), context=context)
    return policy


@service
def close_policy(*, external_id: str, reason: str = "", context: Context) -> Policy:
    """Close a policy for good. What it owes stays on its invoices, for finance to credit or write off."""
    policy = lock_policy(external_id)
    if policy.status != Status.CLOSED:
        _move(policy, Status.CLOSED, reason=reason, context=context)
        publish(events.closed(policy), context=context)
        if policy.outstanding > 0:
            logger.warning(
                "Policy account %r closed with %s outstanding.", external_id, CURRENCY.format(policy.outstanding)
            )
    return policy


def _move(policy: Policy, status: Status, *, reason: str = "", context: Context) -> None:
    logger.info("Policy account %r of customer %r becomes %s.", policy.external_id, policy.customer_id, status)
    policy.status, policy.status_reason, policy.changed_at = status.value, reason, context.at
    policy.save(update_fields=["status", "status_reason", "activated_at", "changed_at"])
