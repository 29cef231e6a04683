from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from approvals.gate import approvable
from core.context import Context
from core.db.transactions import service
from events.outbox import publish
from invoicing.corrections.corrector import correcting
from invoicing.corrections.earlier_credits import check_chosen
from invoicing.models import Mistake
from products.policies import events
from products.policies.balances import lock_open_policy
from products.policies.models import CURRENCY, Policy, PremiumChange, Reduction
from products.policies.premiums import (
    Decrease,
    check_premium,
    credit_premium,
    forgive_again,
    invoice_premium,
    plan_decrease,
)
from products.policies.shares import shares_of
from products.policies.wordings import Increase


class PremiumResult(NamedTuple):
    policy: Policy
    warnings: Sequence[str] = ()


@service
@approvable("premium.change", "Lower a premium")
def change_premium(
    *,
    external_id: str,
    premium: Decimal,
    reason: str = "",
    customer_note: str = "",
    earlier_credits: str | None = None,
    must_choose: bool = False,
    context: Context,
) -> PremiumResult:
    """Set the premium. Once the policy has been activated, an increase is invoiced and a decrease is credited.

    Without `earlier_credits`, finance's earlier notes are kept and listed, or with `must_choose` the call is refused.
    """
    policy = lock_open_policy(external_id)
    check_premium(premium)
    old = policy.premium
    if premium == old:
        return PremiumResult(policy)
    policy.premium, policy.changed_at = premium, context.at
    policy.save(update_fields=["premium", "changed_at"])
    publish(events.premium_updated(policy, old=old, reason=reason, context=context), context=context)

    change = PremiumChange(policy=policy, old=old, new=premium, reason=reason, **context.created)
    if policy.activated_at and premium < old:
        decrease = plan_decrease(shares_of(policy), old=old, new=premium, treatment=earlier_credits)
        if must_choose:
            check_chosen(decrease.earlier_notes, earlier_credits)
        _lower(change, decrease, customer_note=customer_note, treatment=earlier_credits, context=context)
        return PremiumResult(policy, _warnings(decrease, is_chosen=bool(earlier_credits)))
    change.save(force_insert=True)
    if policy.activated_at:
        forgive_again(change)
        invoice_premium(policy, premium - old, wording=Increase.key, context=context)
    return PremiumResult(policy)


def _lower(
    change: PremiumChange, decrease: Decrease, *, customer_note: str, treatment: str | None, context: Context
) -> None:
    reason = change.reason.strip() or "Premium decrease"
    subject = f"Premium from {CURRENCY.format(change.old)} to {CURRENCY.format(change.new)}"
    with correcting(Mistake.PREMIUM, reason=reason, customer_note=customer_note, context=context) as corrector:
        correction = corrector.begin(change.policy, subject=subject)
        notes = credit_premium(correction, decrease, treatment=treatment, context=context)
        change.uncredited = change.old - change.new - sum(note.total for note in notes)
        change.save(force_insert=True)
        change.credit_notes.add(*notes)
        Reduction.objects.bulk_create(
            Reduction(change=change, charge=share.charge, amount=part) for share, part in decrease.forgiven
        )


def _warnings(decrease: Decrease, *, is_chosen: bool) -> list[str]:
    warnings = [
        f"{CURRENCY.format(part)} of the decrease is not credited, because {share.invoice} was forgiven already."
        for share, part in decrease.forgiven
    ]
    if decrease.earlier_notes and not is_chosen:
        numbers = ", ".join(map(str, decrease.earlier_notes))
        warnings.append(f"Finance's earlier credit ({numbers}) is kept, and listed for finance to confirm or offset.")
    return warnings
