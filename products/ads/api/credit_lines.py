from uuid import UUID

from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.parsing.read_only import ReadOnly
from core.api.responses import detail_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from products.ads.balances import no_advertiser, with_funds
from products.ads.models import AdAccount, CreditRequest, Decision, Funding, Status
from products.ads.services.credit_requests import request_credit


class CreditLineSerializer(BaseSerializer):
    advertiserId = fields.Id(source="advertiser_id")
    accountId = fields.Id(source="id")
    creditLimit = fields.Amount(source="credit_limit")
    balance = fields.Amount()
    availableCredit = fields.Amount(source="available", help_text="What may still be spent.")
    currency = fields.CurrencyCode(source="currency_code")
    paymentMethod = fields.Enum(Funding, source="funding")
    status = fields.Enum(Status)


class CreditIncreaseSerializer(BaseSerializer):
    requestId = fields.Id(source="id", required=False)
    advertiserId = fields.Id(source="advertiser_id")
    requestedAmount = fields.Amount(source="amount")
    reason = fields.Text(max_length=1000)


class CreditIncreaseReceiptSerializer(BaseSerializer):
    message = serializers.SerializerMethodField()
    requestId = fields.Id(source="id")
    advertiserId = fields.Id(source="account.advertiser_id")
    requestedAmount = fields.Amount(source="amount")
    status = fields.Enum(Decision, source="decision")
    creditLimit = fields.Amount(source="account.credit_limit")

    def get_message(self, request: CreditRequest) -> str:
        return f"The credit increase is {request.decision.lower()}."


def _account_of(call: Call, advertiser_id: UUID) -> AdAccount:
    account = call.visible(with_funds(), account="pk").filter(advertiser_id=advertiser_id).first()
    if account is None:
        raise no_advertiser(advertiser_id)
    return account


_CREDIT_LINE = ReadOnly(CreditLineSerializer, lambda call: _account_of(call, call.body["advertiser_id"]))


class OneCreditLineView(BaseView):
    @operation("ads.read", returns=CreditLineSerializer, allow_bound=True)
    def get(self, call: Call, advertiserId: UUID) -> Response:
        """Read an advertiser's limit, balance and what it may still spend."""
        return detail_response(call, _account_of(call, advertiserId), CreditLineSerializer)


class CreditRequestsView(BaseView):
    @operation(
        "ads.write",
        body=CreditIncreaseSerializer,
        returns=CreditIncreaseReceiptSerializer,
        status=202,
        allow_bound=True,
        read_only=[_CREDIT_LINE],
    )
    def post(self, call: Call) -> Response:
        """Raise a credit limit by `requestedAmount`.

        This applies at once, unless the credential is bound to the account: then it waits for finance's approval.
        """
        account = _account_of(call, call.body.pop("advertiser_id"))
        request = request_credit(account_id=account.id, **call.body, context=call.context)
        return detail_response(call, request, CreditIncreaseReceiptSerializer, status=202)
