from typing import Any

from accounts.models import Dealer
from core.admin.actions import Action, Success, on_record
from core.admin.fields import Autocomplete, Period
from core.calendar import ONE_DAY
from core.context import Context
from invoicing.admin.corrections.form import CorrectionAction
from invoicing.corrections.effect import Effect
from products.resellers.services.move_dealer import move_dealer, undo_move


class _Move(Action):
    field_order = ["account_id", "from_month"]

    account_id = Autocomplete(Dealer, "account", label="New reseller")
    from_month = Period(help_text="Its first month with the new reseller.")

    @classmethod
    def applies_to(cls, record: Dealer) -> bool:
        return not record.cancelled_at and not hasattr(record, "successor")


class _Undoing(Action):
    @classmethod
    def applies_to(cls, record: Dealer) -> bool:
        return hasattr(record, "successor")


@on_record(Dealer)
class MoveDealer(_Move):
    title = "Move to another reseller"
    permission = "pricing.add_price"
    explanation = "It keeps its sources and pays no setup fee. You see what it will cost before anything is saved."

    def find_warnings(self, context: Context) -> list[str]:
        successor, effect = move_dealer(dealer_id=self.record.id, **self.cleaned_data, dry_run=True, context=context)
        new, on = successor.account, successor.onboarded_on
        return [
            f"{self.record} ends with {self.record.account} on {on - ONE_DAY}, and starts with {new} on {on}.",
            *(
                f"{new} pays {line.currency.format(line.charge.amount)} on {day}: {line.charge.description}."
                for line, day in effect.new_charges
            ),
            *effect.warnings,
        ]

    def perform(self, context: Context) -> Success:
        successor, _ = move_dealer(dealer_id=self.record.id, **self.cleaned_data, context=context)
        return Success(f"{successor} is with {successor.account} from {successor.onboarded_on}.", successor)


@on_record(Dealer)
class BackdateMove(CorrectionAction, _Move):
    title = "Move, and correct charged months"
    explanation = "For a move that is entered late. The old reseller is credited, and the new one is charged."
    field_order = _Move.field_order

    def correct(self, **arguments: Any) -> Effect:
        return move_dealer(dealer_id=self.record.id, apply_to_charged=True, **arguments)[1]


@on_record(Dealer)
class CallOffMove(_Undoing):
    title = "Call off the move"
    permission = "pricing.add_price"
    explanation = "For a move that is not charged yet. The dealer stays with this reseller."

    def perform(self, context: Context) -> Success:
        undo_move(dealer_id=self.record.id, context=context)
        return Success(f"{self.record} stays with {self.record.account}.")


@on_record(Dealer)
class UndoMove(CorrectionAction, _Undoing):
    title = "Undo the move, and correct charged months"
    explanation = "For a move that was a mistake. The other reseller is credited, and this one is charged."

    def correct(self, **arguments: Any) -> Effect:
        return undo_move(dealer_id=self.record.id, apply_to_charged=True, **arguments)[1]
