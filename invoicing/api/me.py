"""Who is calling, and the billing details that a customer keeps up itself."""

from types import SimpleNamespace

from rest_framework import serializers
from rest_framework.response import Response

from accounts.models import Account
from accounts.scopes import SCOPES
from core.api import fields
from core.api.call import Call
from core.api.parsing.read_only import ReadOnly
from core.api.responses import detail_response
from core.api.serializers import BaseSerializer
from core.api.views import ANY_SCOPE, BaseView, operation
from core.errors import Forbidden
from invoicing.services.update_own_details import update_own_details


class OwnDetailsSerializer(BaseSerializer):
    email = fields.Text(max_length=1000, help_text="One address or more, separated by commas.")
    language = fields.Text(help_text="Of its documents and mail, such as `en`, `de` or `fr-CA`.")
    buyerReference = fields.Text(source="buyer_reference", max_length=200, help_text="A purchase order or routing id.")


class OwnAccountSerializer(OwnDetailsSerializer):
    accountId = fields.Id(source="id")
    resellerId = fields.Id(source="id", help_text="The same id, as the routes under `/billing` name it.")
    kind = serializers.CharField(help_text="Its product, such as `reseller`.")
    name = serializers.CharField()
    currency = fields.CurrencyCode(source="currency_code")


class MeSerializer(BaseSerializer):
    name = serializers.CharField(help_text="The credential's.")
    scopes = serializers.ListField(child=serializers.CharField())
    account = OwnAccountSerializer(allow_null=True, help_text="Null unless the credential is bound to one.")


def _own_account(call: Call) -> Account:
    if not call.is_bound:
        raise Forbidden("This needs a credential that is bound to an account. Use the account's own route instead.")
    return call.find(Account.objects.all(), call.caller.account_id, account="id")


class MeView(BaseView):
    @operation(ANY_SCOPE, returns=MeSerializer, allow_bound=True)
    def get(self, call: Call) -> Response:
        """Read the credential's scopes, and the account that it is bound to.

        The account's `email` and `buyerReference` are shown only with the scope `accounts.read`.
        """
        scopes, account = sorted(call.caller.scopes & set(SCOPES)), _own_account(call) if call.is_bound else None
        response = detail_response(
            call, SimpleNamespace(name=call.caller.name, scopes=scopes, account=account), MeSerializer
        )
        if account and "accounts.read" not in scopes:
            del response.data["account"]["email"], response.data["account"]["buyerReference"]
        return response


class OwnAccountView(BaseView):
    @operation(
        "accounts.write",
        body=OwnDetailsSerializer,
        returns=OwnAccountSerializer,
        allow_bound=True,
        read_only=[ReadOnly(OwnAccountSerializer, _own_account)],
    )
    def patch(self, call: Call) -> Response:
        """Change the mail addresses, language or buyer reference of the account that the credential is bound to.

        The addresses that it had are told by mail. It must keep an address, and whatever its e-invoices need. Issued
        invoices do not change. A credential that is bound to no account gets a 403.
        """
        account = update_own_details(account_id=_own_account(call).id, **call.body, context=call.context)
        return detail_response(call, account, OwnAccountSerializer)
