"""What every change of a contract shares: it leaves what is charged alone, or else it is a correction.

with changing_contract(reseller, discount, since=month, context=context, **options) as effect:
    ...  # Store the change.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from itertools import chain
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
    def __init__(self, month: Month, *, field: str = "from_month", advice: str = "") -> None:
        """`month` is the last one that the change would alter."""
        self.month, advice = month, advice or f"The earliest month allowed is {month.next}."
        super().__init__(
            f"This would change what is already charged for {month.name} {month.first_day.year}. {advice} "
            "If it really held sooner, apply it to what is charged, with a reason.",
            field=field,
            code="MONTH_ALREADY_CHARGED",
        )


def changing_contract(
    account: Account,
    subject: object,
    *,
    since: Month,
    by_due_day: bool = False,
    context: Context,
    **options: Unpack[ChangeOptions],
) -> AbstractContextManager[Effect]:
    """Surround a change that reaches a locked reseller's months from `since` on.

    `by_due_day` is for a change of prices, which reaches a month that is paid ahead only if it reaches its due day.
    """
    scopes = [Scope(account=account, since=since)]
    return changing_scopes(scopes, subject, by_due_day=by_due_day, context=context, **options)


@contextmanager
def changing_scopes(
    scopes: Sequence[Scope],
    subject: object,
    *,
    by_due_day: bool = False,
    refusal: Callable[[Month], Refused] = AlreadyCharged,
    context: Context,
    **options: Unpack[ChangeOptions],
) -> Iterator[Effect]:
    """Surround a change at several resellers, whose scopes share a first month. It has one effect, or one refusal."""
    since, today = cast(Month, scopes[0].since), context.today
    if options.pop("apply_to_charged", False):
        with correcting(Mistake.CONTRACT, context=context, **cast(Options, {"reason": "", **options})) as corrector:
            corrections = [corrector.begin(each.account, subject=subject) for each in scopes]
            _record_waived_rows(scopes)
            yield corrector.effect
            for scope, correction in zip(scopes, corrections, strict=True):
                reopen_months(corrector, correction, scope)
                cursor.rewind(scope.account.id, since)
        return
    effect = Effect(options.get("dry_run", False))
    is_counted = since <= Month.of(today) and not effect.is_dry_run
    with rolled_back_if(effect.is_dry_run), ExitStack() as counting:
        for scope in scopes:
            counting.enter_context(counting_unbilled(scope.account, subject, when=is_counted, context=context))
        before = _differences(_compare(scopes), by_due_day=by_due_day)
        _record_waived_rows(scopes)
        yield effect
        after = _compare(scopes)
        if altered := _differences(after, by_due_day=by_due_day) - before:
            raise refusal(max(month for month, *_ in altered))
        for scope, comparisons in zip(scopes, after, strict=True):
            cursor.mark_for_recalculation(scope.account.id, [item for each in comparisons for item in each.uncharged])
            cursor.rewind_fees(scope.account.id, since)
            refresh_missing_prices(scope.account, today=today)


def _record_waived_rows(scopes: Sequence[Scope]) -> None:
    for scope in scopes:
        record_waived_rows(scope.account.id, scope.usage_charges())


def _compare(scopes: Sequence[Scope]) -> list[list[Comparison]]:
    return [list(compare_months(each, until=None)) for each in scopes]


def _differences(by_scope: list[list[Comparison]], *, by_due_day: bool) -> set[tuple[Month, object, object]]:
    """Return each charge that differs from what is owed, and each top-up that a month lacks which a run has passed."""
    found: set[tuple[Month, object, object]] = set()
    for comparison in chain.from_iterable(by_scope):
        for _, charges, owed in comparison.mischarged:
            found |= {(Month.of(c.due_on) if by_due_day and c.due_on else c.period, c.id, owed) for c in charges}
        for item, amount in comparison.uncharged.items():
            found |= {(item.month, item, amount)} if item.type == ChargeType.TOP_UP and amount else set()
    return found
