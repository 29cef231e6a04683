"""The serializers of all corrections, and the routes that waive, rebill and decide on earlier credit notes."""

from functools import partial
from types import SimpleNamespace
from typing import Any, cast
from uuid import UUID

from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import InCurrencySerializer, row_in_path
from core.api.responses import DoneSerializer, detail_response, message_response
from core.api.serializers import BaseSerializer, ReasonAndNoteSerializer
from core.api.views import BaseView, operation
from core.errors import Forbidden, Refused
from invoicing.api.charges import CHARGE
from invoicing.api.credit_notes import CreditNoteFiguresSerializer
from invoicing.api.invoice_serializers import INVOICE, InvoiceItemSerializer
from invoicing.corrections.corrector import Options
from invoicing.corrections.effect import Effect, NewCharge, WaivedCharge
from invoicing.models import CreditNote, EarlierCredit, Treatment
from invoicing.services.rebill import rebill_charge, rebill_invoice
from invoicing.services.treat_earlier_credit import treat_earlier_credit
from invoicing.services.waive_charge import waive_charge


class CorrectionRequestSerializer(ReasonAndNoteSerializer):
    dryRun = serializers.BooleanField(
        source="dry_run", required=False, help_text="Report the effect without storing anything."
    )
    earlierCredits = fields.Enum(
        Treatment,
        source="earlier_credits",
        required=False,
        help_text="Whether credit notes for an amount were for this mistake (`Offset`) or for something else (`Keep`).",
    )
    keepNotes = fields.Items(
        source="keep_notes",
        child=serializers.CharField(max_length=100),
        required=False,
        help_text="With `Offset`: the numbers of those notes that were for something else.",
    )


class OptionalCorrectionSerializer(CorrectionRequestSerializer):
    reason = serializers.CharField(max_length=1000, required=False, help_text="Needed for a correction.")


def correction_options(call: Call, sent: dict[str, Any], *, flag: str, name: str) -> Options | None:
    """Remove `flag` and the correction options from `sent`. Return the options if the flag is set."""
    options = {key: sent.pop(key) for key in Options.__annotations__ if key in sent}
    if not sent.pop(flag, False):
        if given := [key for key, value in options.items() if value and key != "reason"]:
            raise Refused(f"This goes with {name}: true. Add that, or leave this out.", field=given[0])
        return None
    if call.is_bound or "billing.write" not in call.caller.scopes:
        raise Forbidden(f"{name} needs the scope billing.write, on a credential that is bound to no account.")
    if not options.get("reason"):
        raise Refused(f"{name} needs a reason, which stays on record.", field="reason")
    return cast(Options, options)


class CorrectingNoteSerializer(CreditNoteFiguresSerializer):
    creditNoteId = fields.Id(source="id", allow_null=True)

    def to_representation(self, instance: CreditNote) -> dict[str, Any]:
        return super().to_representation(instance) | ({} if instance.number else {"creditNoteId": None})


class ChargeToComeSerializer(InvoiceItemSerializer):
    invoiceDate = fields.Day(source="invoiced_on", help_text="The day of the scheduled run that bills it.")

    def to_representation(self, instance: NewCharge) -> dict[str, Any]:
        return super().to_representation(SimpleNamespace(**instance.line._asdict(), invoiced_on=instance.invoiced_on))


class ChargeLeftWaivedSerializer(InvoiceItemSerializer):
    invoiceId = fields.Id(source="invoice_id", allow_null=True)
    invoiceNumber = serializers.CharField(source="number", allow_null=True)

    def to_representation(self, instance: WaivedCharge) -> dict[str, Any]:
        line, invoice = instance
        named = {"invoice_id": invoice and invoice.id, "number": invoice and invoice.number}
        return super().to_representation(SimpleNamespace(**line._asdict(), **named))


class CorrectionEffectSerializer(BaseSerializer):
    dryRun = serializers.BooleanField(source="is_dry_run")
    cancelledCharges = InvoiceItemSerializer(source="cancelled", many=True)
    creditNotes = CorrectingNoteSerializer(source="credit_notes", many=True)
    newCharges = ChargeToComeSerializer(
        source="new_charges", many=True, help_text="Charges that will be invoiced as a result."
    )
    waivedCharges = ChargeLeftWaivedSerializer(
        source="left_waived",
        many=True,
        help_text="Waived charges that the correction would have changed. They stay waived until rebilled.",
    )
    warnings = serializers.ListField(child=serializers.CharField())


class CorrectedSerializer(CorrectionEffectSerializer, DoneSerializer):
    pass


class EffectIfCorrectedSerializer(CorrectionEffectSerializer):
    def get_fields(self) -> dict[str, serializers.Field]:
        """The response has these fields only if the request was a correction."""
        every = super().get_fields()
        for name in CorrectionEffectSerializer._declared_fields:
            every[name].required = False
        return every


def correction_response(effect: Effect, message: str, **more: Any) -> Response:
    if not effect.corrections and not effect.is_change:
        message = "This was already corrected, so nothing was changed"
    message = "This was a dry run, and changed nothing" if effect.is_dry_run else message
    return message_response(message, **CorrectionEffectSerializer(effect).data, **more)


correction_route = partial(operation, "billing.write", returns=CorrectedSerializer, may_need_approval=True)


class ChargeWaiverView(BaseView):
    @correction_route(body=CorrectionRequestSerializer, read_only=[CHARGE])
    def post(self, call: Call, id: UUID) -> Response:
        """Waive a charge. It is credited if it was invoiced, and is not charged again."""
        return correction_response(waive_charge(charge_id=id, **call.body, context=call.context), "Charge waived")


def _rebilled(effect: Effect) -> Response:
    message = "What was forgiven is owed again" if effect.new_charges else "Nothing more is owed"
    return correction_response(effect, message)


class ChargeRebillingView(BaseView):
    @operation("billing.write", body=CorrectionRequestSerializer, returns=CorrectedSerializer, read_only=[CHARGE])
    def post(self, call: Call, id: UUID) -> Response:
        """Bill a waived charge again, at the price that now applies to its days."""
        return _rebilled(rebill_charge(charge_id=id, **call.body, context=call.context))


class InvoiceRebillingView(BaseView):
    @operation("billing.write", body=CorrectionRequestSerializer, returns=CorrectedSerializer, read_only=[INVOICE])
    def post(self, call: Call, id: UUID) -> Response:
        """Bill again what a void or credit note waived, at the prices that now apply to its days."""
        return _rebilled(rebill_invoice(invoice_id=id, **call.body, context=call.context))


class EarlierCreditFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("note__account_id")
    undecided = filters.BooleanFilter("decided_at", "isnull", help_text="Whether it still waits for finance.")


class EarlierCreditDetailsSerializer(BaseSerializer):
    earlierCreditId = fields.Id(source="id")
    resellerId = fields.Id(source="note.account_id")
    creditNoteId = fields.Id(source="note_id")
    creditNoteNumber = serializers.CharField(source="note.number")
    invoiceId = fields.Id(source="note.invoice_id")
    correction = serializers.CharField()
    treatment = fields.TextOrNull(help_text="`Keep`, `Offset`, or null while it waits for finance.")
    offsetAmount = fields.Amount(source="offset", help_text="Before tax.")


class TreatmentRequestSerializer(BaseSerializer):
    treatment = fields.Enum(Treatment)
    reason = fields.Text(max_length=1000)


_STORED = [
    row_in_path(serializer, EarlierCredit.objects.all)
    for serializer in (EarlierCreditDetailsSerializer, InCurrencySerializer)
]


class EarlierCreditsView(BaseView):
    @operation("billing.read", filterset=EarlierCreditFilterSet, returns=paginated(EarlierCreditDetailsSerializer))
    def get(self, call: Call) -> Response:
        """List the earlier credit notes that corrections kept or offset, newest first."""
        rows = EarlierCredit.objects.select_related("note__invoice", "correction").order_by("-created_at")
        return paginated_response(call, rows, EarlierCreditDetailsSerializer)


class OneEarlierCreditView(BaseView):
    @operation(
        "billing.write", body=TreatmentRequestSerializer, returns=EarlierCreditDetailsSerializer, read_only=_STORED
    )
    def put(self, call: Call, id: UUID) -> Response:
        """Decide on an earlier credit note that a correction kept.

        `Keep` confirms it. `Offset` adds a one-off charge for the amount that was credited twice.
        """
        decided = treat_earlier_credit(id=id, **call.body, context=call.context)
        return detail_response(call, decided, EarlierCreditDetailsSerializer)
