from decimal import Decimal

from approvals.gate import approvable
from core.money import ZERO
from core.stamp import Stamp
from core.transactions import atomic
from events.outbox import publish
from products.policies import messages, rules
from products.policies.balances import lock_policy
from products.policies.models import Policy, PremiumChange
from products.policies.premiums import credit_premium, invoice_premium


@atomic
@approvable("premium.change", "Lower a premium")
def change_premium(*, external_id: str, premium: Decimal, reason: str = "", stamp: Stamp) -> Policy:
    """Set the premium. Once the policy has been activated, an increase is invoiced and a decrease is credited."""
    policy = lock_policy(external_id)
    rules.check_not_closed(policy)
    rules.check_premium(premium)
    old = policy.premium
    if premium == old:
        return policy
    policy.premium, policy.changed_at = premium, stamp.at
    policy.save(update_fields=["premium", "changed_at"])
    publish(messages.premium_updated(policy, old=old, reason=reason, stamp=stamp), stamp=stamp)

    notes, uncredited = [], ZERO
    if policy.activated_at and premium > old:
        invoice_premium(policy, premium - old, what="Premium increase", stamp=stamp)
    elif policy.activated_at:
        notes = credit_premium(policy, old - premium, reason=reason.strip() or "Premium decrease", stamp=stamp)
        uncredited = old - premium - sum(note.total for note in notes)
    change = PremiumChange.objects.create(
        policy=policy, old=old, new=premium, reason=reason, uncredited=uncredited, **stamp.created
    )
    change.credit_notes.add(*notes)
    return policy
