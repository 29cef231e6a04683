"""The base form of every change to a contract. It shows the effect, and saves once that is confirmed.

A change that would alter what is charged is refused, and the form then offers to make it a correction.
"""

from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Any, ClassVar, NamedTuple

from django import forms

from accounts.models import Account
from core.admin.actions import InlineResult, Success
from core.admin.fields import Reason, today
from core.admin.tables import Table
from core.calendar import Month
from core.context import Context
from core.db.transactions import rolled_back_if, service
from core.errors import Refused
from core.needs_approval import NeedsApproval
from invoicing.admin.corrections.form import CorrectionAction, CorrectionFields, effect_tables, figures_of, recorded
from invoicing.corrections.effect import Effect
from products.resellers.admin.contract.impact_chart import impact_charts, impact_in_words
from products.resellers.models import Reseller
from products.resellers.trying.changes import Change
from products.resellers.trying.impact import Impact, impact

_ALREADY_CHARGED = ("DAY_ALREADY_CHARGED", "MONTH_ALREADY_CHARGED")
_OF_A_CORRECTION = ("apply_to_charged", "customer_note", "earlier_credits", "keep_notes")


class Simulation(NamedTuple):
    """A change as the simulation takes it."""

    accounts: Sequence[Account]
    change: Change
    from_month: Month


class Outcome(NamedTuple):
    success: Success
    effect: Effect | None = None
    tables: Sequence[Table] = ()  # What else the preview shows.
    impacts: Sequence[Impact] | None = None  # From a service whose dry run simulates the change itself.


def next_month() -> str:
    return str(Month.of(today()).next)


def on_tab(account: Account, message: str) -> Success:
    """Lead back to the Contract tab."""
    return Success(message, Reseller(pk=account.id), tab="contract")


class ContractChange(CorrectionFields):
    permission = "pricing.add_price"
    can_be_correction: ClassVar[bool] = True

    reason = Reason(required=False)
    apply_to_charged = forms.BooleanField(
        label="Apply it to what is charged",
        required=False,
        help_text="It is then a correction, and needs a reason. Its charges are cancelled and charged anew.",
    )
    hidden_until_needed: ClassVar[tuple[str, ...]] = ("apply_to_charged", "customer_note")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._figures: object = None
        super().__init__(*args, **kwargs)
        last = ("apply_to_charged", "reason", "customer_note", "earlier_credits", "keep_notes")
        self.order_fields([*(name for name in self.fields if name not in last), *last])

    def save(self, *_: Any, **arguments: Any) -> Outcome:
        """Call the service with what was typed, `dry_run` and `context`."""
        raise NotImplementedError

    def simulation(self, *_: Any, **typed: Any) -> Simulation:
        raise NotImplementedError

    def is_confirmed(self, warnings: Sequence[str]) -> bool:
        """`perform` asks once, about the warnings and the effect together."""
        return True

    @property
    def warnings_digest(self) -> str:
        return sha256(ascii((self.warnings, self._figures)).encode()).hexdigest()

    def perform(self, context: Context) -> Success | InlineResult:
        typed = self._typed()
        tried = self._dry_run(typed, context=context)
        impacts = tried.impacts if tried and tried.impacts is not None else self._simulate(typed, context)
        effect = tried.effect if tried else None
        tables = [*(tried.tables if tried else ()), *(effect_tables(effect) if effect and effect.corrections else ())]
        self.warnings = list(dict.fromkeys([*impact_in_words(impacts), *self.warnings, *_notes_on(effect)]))
        self._figures = {name: value for name, value in typed.items() if name != "id"}, figures_of(tables)
        if self.data.get("confirmed") == self.warnings_digest:
            success, effect, *_ = self.save(**typed, dry_run=False, context=context)
            return recorded(effect) if effect and effect.corrections else success
        return InlineResult(
            warnings=["The form or the books have changed since the last preview."]
            if self.data.get("confirmed")
            else [],
            tables=tables,
            template="resellers/impact.html",
            context={"charts": impact_charts(impacts)},
        )

    def show_refusal(self, refusal: Refused) -> None:
        self.warnings = ()
        super().show_refusal(refusal)
        if refusal.code not in _ALREADY_CHARGED or not self.can_be_correction:
            return
        if self._may_correct():
            self.reveal("apply_to_charged")
            self.reveal("customer_note")
        else:
            self.add_error(
                None, "Only someone who may make corrections, such as a controller, can apply it to what is charged."
            )

    def _simulate(self, typed: dict[str, Any], context: Context) -> Sequence[Impact]:
        accounts, change, from_month = self.simulation(**typed)
        return impact(accounts, change, from_month=from_month, today=context.today)

    def _may_correct(self) -> bool:
        return self.can_be_correction and self.user.has_perm(CorrectionAction.permission)

    def _typed(self) -> dict[str, Any]:
        if not self.cleaned_data["apply_to_charged"]:
            return {name: value for name, value in self.cleaned_data.items() if name not in _OF_A_CORRECTION}
        if not self._may_correct():
            raise Refused("You may not apply this change to what is charged.", field="apply_to_charged")
        self.reveal("customer_note")
        return dict(self.cleaned_data)

    @service
    def _dry_run(self, typed: dict[str, Any], *, context: Context) -> Outcome | None:
        """Raise any refusal now. A service with no dry run of its own is rolled back."""
        with rolled_back_if(True), suppress(NeedsApproval):
            return self.save(**typed, dry_run=True, context=context)
        return None


def _notes_on(effect: Effect | None) -> list[str]:
    if not effect:
        return []
    correcting = "This corrects what is already charged. The charges and credit notes are listed below the form."
    return [*([correcting] if effect.cancelled else []), *effect.warnings]
