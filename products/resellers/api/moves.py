from uuid import UUID

from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.views import BaseView
from products.resellers.api.contract_changes import (
    ContractChangedSerializer,
    ContractChangeSerializer,
    change_arguments,
    change_response,
    contract_route,
)
from products.resellers.api.dealers import DEALER
from products.resellers.services.move_dealer import move_dealer, undo_move


class DealerMoveRequestSerializer(ContractChangeSerializer):
    resellerId = fields.Id(source="account_id", help_text="The reseller that it moves to.")
    fromMonth = fields.Period(source="from_month", help_text="Its first month there, at most two years ahead.")


class DealerMovedSerializer(ContractChangedSerializer):
    dealerId = fields.Id(allow_null=True, help_text="The successor. Null in a dry run.")


class DealerMoveView(BaseView):
    @contract_route(body=DealerMoveRequestSerializer, returns=DealerMovedSerializer, status=201, read_only=[DEALER])
    def post(self, call: Call, id: UUID) -> Response:
        """Move a dealer to another reseller.

        It ends the day before `fromMonth`, whatever its term. A successor with a new id has its sources from the 1st,
        at the new reseller's prices and with no setup fee, and takes over its `externalId` on that day. Usage and
        messages sent under either id go to whoever had the dealer on their day. In a dry run that is no correction,
        `newCharges` are those of the successor's first month.
        """
        successor, effect = move_dealer(dealer_id=id, **change_arguments(call), context=call.context)
        return change_response(effect, "Dealer moved", status=201, dealerId=None if effect.is_dry_run else successor.id)


class MoveUndoingView(BaseView):
    @contract_route(body=ContractChangeSerializer, returns=ContractChangedSerializer, read_only=[DEALER])
    def post(self, call: Call, id: UUID) -> Response:
        """Call off a dealer's move, or undo one that was a mistake.

        The id is the one that it had before the move. The successor is cancelled, and the dealer gets its sources,
        its scheduled ends and its usage. Usage sent under the successor's id still counts.
        """
        successor, effect = undo_move(dealer_id=id, **change_arguments(call), context=call.context)
        return change_response(effect, "Move undone" if successor else "It has no successor, so nothing was changed")
