from uuid import UUID

from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.endpoint import Endpoint, operation
from invoicing.api.corrections import Corrected, CorrectionRequest, corrected
from products.resellers.api.price_terms import PriceTerms
from products.resellers.services.cancel_dealer import cancel_dealer, cancel_source
from products.resellers.services.correct_price import correct_price
from products.resellers.services.withdraw_usage import withdraw_usage


class PriceCorrectionRequest(PriceTerms, CorrectionRequest):
    pass


class PriceCorrected(Corrected):
    billingConfigId = fields.Id(allow_null=True, help_text="The version that takes its place.")


class WithdrawalRequest(CorrectionRequest):
    transactionIds = fields.Items(source="row_ids", child=serializers.CharField(max_length=100, trim_whitespace=False))


class PriceCorrection(Endpoint):
    @operation("billing.write", body=PriceCorrectionRequest, returns=PriceCorrected, may_wait=True)
    def post(self, call: Call, id: UUID) -> Response:
        """Correct a mistyped price. Its charges are cancelled or credited, and the next run charges them anew."""
        price, effect = correct_price(price_id=id, **call.body, stamp=call.stamp)
        return corrected(effect, "Price corrected", billingConfigId=None if effect.is_dry_run else price.id)


class DealerCancellation(Endpoint):
    @operation("billing.write", body=CorrectionRequest, returns=Corrected, may_wait=True)
    def post(self, call: Call, id: UUID) -> Response:
        """Cancel a dealer that was added in error, with all its charges."""
        return corrected(cancel_dealer(dealer_id=id, **call.body, stamp=call.stamp), "Dealer cancelled")


class SourceCancellation(Endpoint):
    @operation("billing.write", body=CorrectionRequest, returns=Corrected, may_wait=True)
    def post(self, call: Call, id: UUID, sourceId: UUID) -> Response:
        """Cancel a source that was added to a dealer in error, with its charges."""
        effect = cancel_source(dealer_id=id, source_id=sourceId, **call.body, stamp=call.stamp)
        return corrected(effect, "Source cancelled")


class UsageWithdrawal(Endpoint):
    @operation("billing.write", body=WithdrawalRequest, returns=Corrected, may_wait=True)
    def post(self, call: Call) -> Response:
        """Withdraw wrong usage. A month that had charged it is cancelled or credited, and charged anew."""
        return corrected(withdraw_usage(**call.body, stamp=call.stamp), "Usage withdrawn")
