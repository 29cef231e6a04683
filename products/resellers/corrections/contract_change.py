"""What every change of a contract shares: it leaves what is charged alone, or else it is a correction.

with changing_contract(reseller, discount, since=month, context=context, **options) as effect:
    ...  # Store the change.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypedDict, Unpack, cast

from accounts.models import Account
from core.calendar import Month
from core.context import Context
from core.db.transactions import rolled_back_if
from core.errors import Refused
from invoicing.charges.due import counting_unbilled
from invoicing.corrections.corrector import Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import Mistake
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from products.resellers.billing import cursor
from products.resellers.billing.problems import refresh_missing_prices
from products.resellers.billing.scope import Scope
from products.resellers.billing.waived_usage import record_waived_rows
from products.resellers.corrections.recalculate import Comparison
from products.resellers.corrections.reopen import compare_months, reopen_months


class ChangeOptions(TypedDict, total=False):
    """A correction's `Options`, which only `apply_to_charged` needs a reason for."""

    apply_to_charged: bool
    reason: str
    customer_note: str
    earlier_credits: str | None
    keep_notes: Sequence[str]
    dry_run: bool


class AlreadyCharged(Refused):
    def __init__(self, month: Month, *, field: str, advice: str = "") -> None:
        """`month` is the last one that the change would alter."""
        self.month, advice = month, advice or f"The earliest month allowed is {month.next}."
        super().__init__(
            f"This would change what is already charged for {month.name} {month.first_day.year}. {advice} "
            "If it really held sooner, apply it to what is charged, with a reason.",
            field=field,
            code="MONTH_ALREADY_CHARGED",
        )


@contextmanager
def changing_contract(
    account: Account,
    subject: object,
    *,
    since: Month,
    by_due_day: bool = False,
    field: str = "from_month",
    context: Context,
    **options: Unpack[ChangeOptions],
) -> Iterator[Effect]:
    """Surround a change that reaches a locked reseller's months from `since` on.

    `by_due_day` is for a change of prices, which reaches a month that is paid ahead only if it reaches its due day.
    """
    scope, today = Scope(account=account, since=since), context.today
    if options.pop("apply_to_charged", False):
        with correcting(Mistake.CONTRACT, context=context, **cast(Options, {"reason": "", **options})) as corrector:
            correction = corrector.begin(account, subject=subject)
            record_waived_rows(account.id, scope.charges(PriceType.PER_RECORD))
            yield corrector.effect
            reopen_months(corrector, correction, scope)
            cursor.rewind(account.id, since)
        return
    effect = Effect(options.get("dry_run", False))
    is_counted = since <= Month.of(today) and not effect.is_dry_run
    with rolled_back_if(effect.is_dry_run), counting_unbilled(account, subject, when=is_counted, context=context):
        before = differences(list(compare_months(scope, until=None)), by_due_day=by_due_day)
        record_waived_rows(account.id, scope.charges(PriceType.PER_RECORD))
        yield effect
        after = list(compare_months(scope, until=None))
        if altered := differences(after, by_due_day=by_due_day) - before:
            raise AlreadyCharged(max(month for month, *_ in altered), field=field)
        cursor.mark_for_recalculation(account.id, [item for found in after for item in found.uncharged])
        cursor.rewind_fees(account.id, since)
        refresh_missing_prices(account, today=today)


def differences(comparisons: Sequence[Comparison], *, by_due_day: bool) -> set[tuple[Month, object, object]]:
    """Return each charge that differs from what is owed, and each top-up that a month lacks which a run has passed."""
    found: set[tuple[Month, object, object]] = set()
    for comparison in comparisons:
        for _, charges, owed in comparison.mischarged:
            found |= {(Month.of(c.due_on) if by_due_day and c.due_on else c.period, c.id, owed) for c in charges}
        for item, amount in comparison.uncharged.items():
            found |= {(item.month, item, amount)} if item.type == ChargeType.TOP_UP and amount else set()
    return found
