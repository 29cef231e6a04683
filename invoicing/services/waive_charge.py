from uuid import UUID

from accounts.locking import lock_with_account
from approvals.gate import approvable
from core.errors import Refused
from core.stamp import Stamp
from core.transactions import atomic
from invoicing.corrections import Effect, begin
from invoicing.models import Charge, Mistake


@atomic
@approvable("charge.waive", "Waive a charge")
def waive_charge(*, charge_id: UUID, reason: str, dry_run: bool = False, stamp: Stamp) -> Effect:
    """Forgive a charge: it is credited if it was invoiced, and is never charged again."""
    account, charge = lock_with_account(Charge, charge_id)
    if charge.cancelled_at:
        raise Refused("This charge is cancelled. Waive the one that takes its place, after the next run.")
    effect = Effect(dry_run)
    if not charge.waived_at:
        correction = begin(account, Mistake.WAIVER, subject=charge, reason=reason, stamp=stamp)
        effect.cancel(correction, Charge.objects.filter(id=charge.id), stamp=stamp)
    return effect.finish()
