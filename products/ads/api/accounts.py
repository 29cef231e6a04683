from typing import Any
from uuid import UUID

from rest_framework import serializers
from rest_framework.response import Response

from accounts.serializers import CustomerSerializer
from core.api import fields, filters
from core.api.call import Call, get_or_404
from core.api.parsing.read_only import row_in_path
from core.api.responses import DoneSerializer, detail_response, message_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from products.ads.api.lists import CurrencyQuerySerializer, InOneCurrencySerializer, array_operation, array_response
from products.ads.balances import with_funds
from products.ads.models import AdAccount, Funding, Status
from products.ads.services.change_account import set_credit_limit, set_payment_method, set_status, set_threshold
from products.ads.services.open_account import open_account
from products.ads.services.take_payments import add_funds
from products.ads.services.top_up import start_top_up
from products.ads.statistics import account_statistics


class AdAccountRequestSerializer(CustomerSerializer):
    id = fields.Id(required=False)
    advertiserId = fields.Id(source="advertiser_id")
    walletId = fields.Id(source="wallet_id", required=False)
    paymentMethod = fields.Enum(Funding, source="funding", required=False, help_text="`Prepaid` by default.")
    name = fields.Text(max_length=200)
    currency = fields.CurrencyCode(source="currency_code", required=False, help_text="VND by default.")


class AdThresholdRequestSerializer(BaseSerializer):
    amount = fields.Amount()
    autoCharge = serializers.BooleanField(source="auto_charge", default=False)


class AdThresholdSerializer(BaseSerializer):
    amount = fields.Amount(source="threshold")
    autoCharge = serializers.BooleanField(source="charges_at_threshold")

    def get_attribute(self, instance: AdAccount) -> Any:
        return instance if instance.threshold else None


class AdAccountDetailsSerializer(CustomerSerializer):
    id = fields.Id()
    advertiserId = fields.Id(source="advertiser_id")
    walletId = fields.Id(source="wallet_id", allow_null=True)
    name = serializers.CharField()
    currency = fields.CurrencyCode(source="currency_code")
    paymentMethod = fields.Enum(Funding, source="funding")
    status = fields.Enum(Status)
    balance = fields.Amount(help_text="If prepaid, the funds left. Otherwise what is owed, billed or not.")
    unbilledAmount = fields.Amount(source="unbilled")
    creditLimit = fields.Amount(source="credit_limit")
    threshold = AdThresholdSerializer(allow_null=True)
    createdAt = fields.Instant(source="created_at")
    updatedAt = fields.Instant(source="updated_at", allow_null=True)


class AdAccountFilterSet(filters.FilterSet):
    status = filters.EnumFilter(names=Status)
    paymentMethod = filters.EnumFilter("funding", names=Funding)


class AdBalanceSerializer(BaseSerializer):
    accountId = fields.Id(source="id")
    balance = fields.Amount()
    currency = fields.CurrencyCode(source="currency_code")


class AdFundsRequestSerializer(BaseSerializer):
    paymentId = fields.Id(source="id", required=False)
    amount = fields.Amount()
    transactionReference = fields.Text(source="reference", max_length=100)


class AdFundsAddedSerializer(DoneSerializer, AdBalanceSerializer):
    paymentId = fields.Id()


class AdTopUpRequestSerializer(BaseSerializer):
    amount = fields.Amount()


class AdTopUpSerializer(BaseSerializer):
    collectionId = fields.Id(source="id")
    checkoutUrl = serializers.CharField(source="checkout_url", help_text="Stripe's page. Send the customer there.")
    amount = fields.Amount()
    currency = fields.CurrencyCode(source="account.currency_code")


class AdSuspensionSerializer(BaseSerializer):
    reason = fields.Text(max_length=1000)


class AdLimitRequestSerializer(BaseSerializer):
    newCreditLimit = fields.Amount(source="limit")


class AdPaymentMethodRequestSerializer(BaseSerializer):
    paymentMethod = fields.Enum(Funding, source="funding")


class AdAccountFiguresSerializer(InOneCurrencySerializer):
    totalAccounts = serializers.IntegerField(source="count")
    activeAccounts = serializers.IntegerField(source="active")
    suspendedAccounts = serializers.IntegerField(source="suspended")
    totalBalance = fields.Amount(source="balance", help_text="prepaidBalance plus owedBalance.")
    prepaidBalance = fields.Amount(source="prepaid")
    owedBalance = fields.Amount(source="owed")
    totalCreditLimit = fields.Amount(source="limit")


class AdAccountWithItsIdsSerializer(AdAccountDetailsSerializer):
    accountId = fields.Id(source="id")


_ACCOUNT = row_in_path(AdAccountWithItsIdsSerializer, with_funds, account="pk")


class AdAccountsView(BaseView):
    @operation("ads.write", body=AdAccountRequestSerializer, returns=UUID, status=201)
    def post(self, call: Call) -> Response:
        """Open an advertiser's account, and return its id as a string.

        If the advertiser has an account, its id is returned, or a 400 if `currency` differs from that account's.
        """
        id = open_account(**call.body, context=call.context).id
        return Response(str(id), 201, headers={"Location": f"/api/v1/ads-billing/accounts/{id}"})


class OneAdAccountView(BaseView):
    @operation("ads.read", returns=AdAccountDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read an ad account."""
        return detail_response(call, call.find(with_funds(), id, account="pk"), AdAccountDetailsSerializer)


class AdAccountBalanceView(BaseView):
    @operation("ads.read", returns=AdBalanceSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read the funds left in a wallet, or what is owed on a credit line."""
        return detail_response(call, call.find(with_funds(), id, account="pk"), AdBalanceSerializer)


class AdAccountFundsView(BaseView):
    @operation("ads.write", body=AdFundsRequestSerializer, returns=AdFundsAddedSerializer, read_only=[_ACCOUNT])
    def post(self, call: Call, id: UUID) -> Response:
        """Record a payment, which tops up a wallet or lowers what is owed."""
        get_or_404(AdAccount.objects.all(), id)
        payment = add_funds(account_id=id, **call.body, context=call.context)
        balance = AdBalanceSerializer(with_funds().get(pk=id)).data
        return message_response("Funds added successfully", paymentId=payment.id, **balance)


class AdAccountTopUpView(BaseView):
    @operation(
        "ads.write",
        body=AdTopUpRequestSerializer,
        returns=AdTopUpSerializer,
        status=201,
        read_only=[_ACCOUNT],
        allow_bound=True,
        costly=True,
        calls_out=True,
    )
    def post(self, call: Call, id: UUID) -> Response:
        """Open Stripe's Checkout, for the customer to add funds by card.

        The balance changes once Stripe has the money, as with `add-funds`. A `Postpaid` account pays by its invoices'
        `paymentUrl` instead. A 503 means that Stripe did not answer: send the request again.
        """
        account = call.find(AdAccount.objects.all(), id, account="pk")
        collection = start_top_up(account, **call.body, context=call.context)
        return Response(AdTopUpSerializer(collection).data, 201)


class AdAccountThresholdView(BaseView):
    @operation("ads.write", body=AdThresholdRequestSerializer, returns=AdAccountDetailsSerializer, read_only=[_ACCOUNT])
    def put(self, call: Call, id: UUID) -> Response:
        """Set the unbilled spend at which, with `autoCharge`, an invoice is issued at once."""
        account = set_threshold(account_id=id, **call.body, context=call.context)
        return detail_response(call, account, AdAccountDetailsSerializer)


class AdAccountSearchView(BaseView):
    @array_operation("ads.admin", AdAccountDetailsSerializer, AdAccountFilterSet)
    def get(self, call: Call) -> Response:
        """List ad accounts, newest first."""
        return array_response(call, with_funds().order_by("-created_at", "-pk"), AdAccountDetailsSerializer)


class AdAccountStatisticsView(BaseView):
    @operation("ads.admin", query=CurrencyQuerySerializer, returns=AdAccountFiguresSerializer)
    def get(self, call: Call) -> Response:
        """Count ad accounts, and add up their balances and limits."""
        return detail_response(call, account_statistics(**call.query), AdAccountFiguresSerializer)


class AdAccountSuspensionView(BaseView):
    @operation("ads.admin", body=AdSuspensionSerializer, returns=DoneSerializer, read_only=[_ACCOUNT])
    def post(self, call: Call, id: UUID) -> Response:
        """Suspend an account, so that it refuses charges."""
        set_status(account_id=id, status=Status.SUSPENDED, **call.body, context=call.context)
        return message_response("Account suspended successfully", accountId=id)


class AdAccountReactivationView(BaseView):
    @operation("ads.admin", returns=DoneSerializer, read_only=[_ACCOUNT])
    def post(self, call: Call, id: UUID) -> Response:
        """Reactivate a suspended account."""
        set_status(account_id=id, status=Status.ACTIVE, context=call.context)
        return message_response("Account reactivated successfully", accountId=id)


class AdAccountPaymentMethodView(BaseView):
    @operation(
        "ads.admin", body=AdPaymentMethodRequestSerializer, returns=AdAccountDetailsSerializer, read_only=[_ACCOUNT]
    )
    def put(self, call: Call, id: UUID) -> Response:
        """Change an account between prepaid and postpaid.

        It keeps what it holds or owes, so `balance` changes its sign: a wallet of 100 becomes a debt of -100.
        """
        account = set_payment_method(account_id=id, **call.body, context=call.context)
        return detail_response(call, account, AdAccountDetailsSerializer)


class AdAccountLimitView(BaseView):
    @operation("ads.admin", body=AdLimitRequestSerializer, returns=DoneSerializer, read_only=[_ACCOUNT])
    def put(self, call: Call, id: UUID) -> Response:
        """Set a credit limit. Zero is no credit."""
        account = set_credit_limit(account_id=id, **call.body, context=call.context)
        limit = account.currency.exact(account.credit_limit)
        return message_response("Credit limit updated successfully", accountId=id, newCreditLimit=limit)
