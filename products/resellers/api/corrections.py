from collections.abc import Callable
from functools import partial
from uuid import UUID

from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.responses import message_response
from core.api.views import BaseView
from invoicing.api.corrections import (
    CorrectedSerializer,
    CorrectionEffectSerializer,
    CorrectionRequestSerializer,
    correction_response,
    correction_route,
)
from invoicing.corrections.effect import Effect
from products.resellers.api.dealers import DEALER
from products.resellers.api.prices import PRICE, PriceTermsSerializer
from products.resellers.services.call_off import call_off_dealer, call_off_source
from products.resellers.services.cancel_dealer import cancel_dealer, cancel_source
from products.resellers.services.correct_dates import CORRECTABLE, correct_dealer, correct_source
from products.resellers.services.correct_price import correct_price
from products.resellers.services.withdraw_usage import withdraw_usage


class PriceCorrectionRequestSerializer(PriceTermsSerializer, CorrectionRequestSerializer):
    effectiveFrom = fields.Instant(source="starts_at", required=False, help_text="Unchanged by default.")
    effectiveTo = fields.End(
        source="requested_end_at", required=False, allow_null=True, help_text="Unchanged by default."
    )


class DealerCorrectionRequestSerializer(CorrectionRequestSerializer):
    onboardedDate = fields.Day(source="onboarded_on", required=False)
    trialEndsDate = fields.Day(source="trial_ends_on", required=False, allow_null=True)
    billedThrough = fields.Period(source="billed_through", required=False, allow_null=True)
    usageBilledThrough = fields.Period(source="usage_billed_through", required=False, allow_null=True)
    setupExempt = serializers.BooleanField(source="is_setup_exempt", required=False)


class SourceCorrectionRequestSerializer(CorrectionRequestSerializer):
    addedDate = fields.Day(source="on")


class CancellationRequestSerializer(CorrectionRequestSerializer):
    reason = serializers.CharField(max_length=1000, required=False, help_text="Needed once it has started.")


class PriceCorrectedSerializer(CorrectedSerializer):
    billingConfigId = fields.Id(allow_null=True, help_text="The replacement version.")


class WithdrawalRequestSerializer(CorrectionRequestSerializer):
    transactionIds = fields.Items(source="row_ids", child=serializers.CharField(max_length=100, trim_whitespace=False))


class PriceCorrectionView(BaseView):
    @correction_route(body=PriceCorrectionRequestSerializer, returns=PriceCorrectedSerializer, read_only=[PRICE])
    def post(self, call: Call, id: UUID) -> Response:
        """Correct a mistyped price or its dates.

        A linked version replaces it. Its charges are cancelled or credited, and the next run charges the right amounts.
        """
        if dates := {name: call.body.pop(name) for name in ("starts_at", "requested_end_at") if name in call.body}:
            call.body["dates"] = dates
        price, effect = correct_price(price_id=id, **call.body, context=call.context)
        return correction_response(effect, "Price corrected", billingConfigId=None if effect.is_dry_run else price.id)


class DealerCorrectionView(BaseView):
    @correction_route(body=DealerCorrectionRequestSerializer, read_only=[DEALER])
    def post(self, call: Call, id: UUID) -> Response:
        """Correct a dealer's dates or its exemption from the setup fee.

        The months that differ are cancelled or charged. Its usage is kept.
        """
        right = {name: call.body.pop(name) for name in CORRECTABLE if name in call.body}
        effect = correct_dealer(dealer_id=id, right=right, **call.body, context=call.context)
        return correction_response(effect, "Dealer corrected")


class SourceCorrectionView(BaseView):
    @correction_route(body=SourceCorrectionRequestSerializer, read_only=[DEALER])
    def post(self, call: Call, id: UUID, sourceId: UUID) -> Response:
        """Correct the day on which a dealer's source was added. The months that differ are cancelled or charged."""
        effect = correct_source(dealer_id=id, source_id=sourceId, **call.body, context=call.context)
        return correction_response(effect, "Source corrected")


def _call_off(call: Call, service: Callable[..., str]) -> Response:
    effect = Effect(call.body.get("dry_run", False))
    message = service(dry_run=effect.is_dry_run, context=call.context)
    if effect.is_dry_run:
        return correction_response(effect, message)
    return message_response(message, **CorrectionEffectSerializer(effect).data)


class DealerCancellationView(BaseView):
    @correction_route(body=CancellationRequestSerializer, read_only=[DEALER])
    def post(self, call: Call, id: UUID) -> Response:
        """Cancel a dealer that was added in error, with all its charges, or call off one that has not started."""
        if "reason" not in call.body:
            return _call_off(call, partial(call_off_dealer, dealer_id=id))
        return correction_response(cancel_dealer(dealer_id=id, **call.body, context=call.context), "Dealer cancelled")


class SourceCancellationView(BaseView):
    @correction_route(body=CancellationRequestSerializer, read_only=[DEALER])
    def post(self, call: Call, id: UUID, sourceId: UUID) -> Response:
        """Cancel a source that was added to a dealer in error, with its charges, or call off one that lies ahead."""
        if "reason" not in call.body:
            return _call_off(call, partial(call_off_source, dealer_id=id, source_id=sourceId))
        effect = cancel_source(dealer_id=id, source_id=sourceId, **call.body, context=call.context)
        return correction_response(effect, "Source cancelled")


class UsageWithdrawalView(BaseView):
    @correction_route(body=WithdrawalRequestSerializer)
    def post(self, call: Call) -> Response:
        """Withdraw wrong usage.

        The rows are kept, but no longer count. A month that charged them is cancelled or credited, and charged again.
        """
        return correction_response(withdraw_usage(**call.body, context=call.context), "Usage withdrawn")
