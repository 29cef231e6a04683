"""Correcting, or accepting, what an earlier release billed wrongly."""

from typing import Unpack
from uuid import UUID

from accounts.locking import lock_with_account
from accounts.models import Dealer
from approvals.gate import approvable
from core.context import Context
from core.db.transactions import service
from core.errors import Conflict, check_reason
from core.ids import new_id
from invoicing.corrections.corrector import Corrector, Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import STANDING, WAIVED, Charge, Correction, Mistake
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from products.resellers.billing.scope import CHARGE_TYPES, Scope
from products.resellers.billing.waived_usage import record_waived_rows
from products.resellers.corrections.reopen import reopen_months
from products.resellers.models import Fault, InheritedDifference, Resolution

_PRICE_TYPES = {str(charge_type): PriceType(price_type) for price_type, charge_type in CHARGE_TYPES.items()}


@service
@approvable("inherited.put_right", "Put right what an earlier release billed")
def correct_difference(*, difference_id: UUID, context: Context, **options: Unpack[Options]) -> Effect:
    account, difference = lock_with_account(InheritedDifference, difference_id)
    with correcting(Mistake.EARLIER_RELEASE, context=context, **options) as corrector:
        if difference.resolution != Resolution.PUT_RIGHT:
            correction = corrector.begin(account, subject=difference)
            scope = _scope_of(difference)
            if difference.fault == Fault.SETUP_LOST:
                Dealer.objects.filter(id=difference.dealer_id).update(is_setup_exempt=False)
            if difference.fault == Fault.BILLED_AGAIN and difference.charge:
                _waive_again(corrector, correction, difference.charge, scope)
            else:
                record_waived_rows(account.id, scope.charges(PriceType.PER_RECORD))
                reopen_months(corrector, correction, scope)
            _resolve(difference, Resolution.PUT_RIGHT, reason=corrector.reason, context=context)
    return corrector.effect


@service
def accept_difference(*, difference_id: UUID, reason: str, context: Context) -> None:
    """Close the difference without correcting it: the account still owes what it was billed."""
    check_reason(reason)
    _, difference = lock_with_account(InheritedDifference, difference_id)
    if difference.resolution == Resolution.PUT_RIGHT:
        raise Conflict("This difference was already corrected.")
    if not difference.resolution:
        _resolve(difference, Resolution.ACCEPTED, reason=reason, context=context)


def _scope_of(difference: InheritedDifference) -> Scope:
    charge, dealers = difference.charge, [difference.dealer_id]
    if charge is None or charge.type == ChargeType.SETUP:
        return Scope(account=difference.account, dealer_ids=dealers, price=(PriceType.SETUP, None))
    price = _PRICE_TYPES[charge.type], charge.source_id
    return Scope(
        account=difference.account, since=charge.period, through=charge.period, dealer_ids=dealers, price=price
    )


def _waive_again(corrector: Corrector, correction: Correction, credited: Charge, scope: Scope) -> None:
    """Cancel what replaced a credited line, and put a waived copy of the line in its place."""
    replacements = scope.charges(_PRICE_TYPES[credited.type])
    corrector.reopen(correction, list(replacements.filter(STANDING).values_list("id", flat=True)))
    if credited.type == ChargeType.USAGE or not replacements.filter(WAIVED).exists():
        credited.id, credited.is_invoiced, credited.correction = new_id(), False, correction
        credited.cancelled_at, credited.waived_at = None, corrector.context.at
        credited.save(force_insert=True)
        record_waived_rows(credited.account_id, replacements)


def _resolve(difference: InheritedDifference, resolution: Resolution, *, reason: str, context: Context) -> None:
    resolved = {"resolution": resolution, "reason": reason, "resolved_at": context.at, "resolved_by": context.by}
    InheritedDifference.objects.filter(id=difference.id).update(**resolved)
