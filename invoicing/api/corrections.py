"""What the routes of all corrections read and answer."""

from typing import Any
from uuid import UUID

from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.endpoint import Endpoint, done, operation
from core.api.shapes import Done, Reasoned
from invoicing.api.credit_notes import CreditNoteFigures
from invoicing.api.invoice_shapes import InvoiceItem
from invoicing.corrections import Effect
from invoicing.models import CreditNote
from invoicing.services.waive_charge import waive_charge


class CorrectionRequest(Reasoned):
    dryRun = serializers.BooleanField(source="dry_run", required=False, help_text="Only show what would happen.")


class CorrectingNote(CreditNoteFigures):
    creditNoteId = fields.Id(source="id", allow_null=True)

    def to_representation(self, instance: CreditNote) -> dict[str, Any]:
        return super().to_representation(instance) | ({} if instance.number else {"creditNoteId": None})


class Corrected(Done):
    dryRun = serializers.BooleanField()
    cancelledCharges = InvoiceItem(many=True)
    creditNotes = CorrectingNote(many=True)
    newCharges = InvoiceItem(many=True, help_text="What the next run charges in their place.")


def corrected(effect: Effect, message: str, **more: Any) -> Response:
    return done(
        "This was a dry run, and changed nothing" if effect.is_dry_run else message,
        dryRun=effect.is_dry_run,
        cancelledCharges=InvoiceItem(effect.cancelled, many=True).data,
        creditNotes=CorrectingNote(effect.credit_notes, many=True).data,
        newCharges=InvoiceItem(effect.to_charge_anew, many=True).data,
        **more,
    )


class ChargeWaiver(Endpoint):
    @operation("billing.write", body=CorrectionRequest, returns=Corrected, may_wait=True)
    def post(self, call: Call, id: UUID) -> Response:
        """Forgive a charge. It is credited if it was invoiced, and is not charged again."""
        return corrected(waive_charge(charge_id=id, **call.body, stamp=call.stamp), "Charge waived")
