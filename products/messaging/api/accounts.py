from rest_framework import serializers
from rest_framework.response import Response

from accounts.serializers import TaxedCustomerSerializer
from core.api import fields
from core.api.call import Call
from core.api.parsing.read_only import ReadOnly
from core.api.responses import detail_response
from core.api.views import BaseView, operation
from products.messaging.models import MAX_WORD, MessagingAccount
from products.messaging.services.set_details import open_or_update


class MessagingAccountRequestSerializer(TaxedCustomerSerializer):
    tenantId = serializers.CharField(source="tenant_id", max_length=MAX_WORD, required=False)
    currency = fields.CurrencyCode(source="currency_code", max_length=3, required=False)
    name = serializers.CharField(max_length=200, required=False, help_text="By default the `accountId`.")
    paymentTermsDays = serializers.IntegerField(source="payment_terms_days", required=False, help_text="30 by default.")
    sendReminders = serializers.BooleanField(source="gets_reminders", required=False)


class MessagingAccountDetailsSerializer(MessagingAccountRequestSerializer):
    accountId = serializers.CharField(source="external_id")


_ACCOUNT = ReadOnly(MessagingAccountDetailsSerializer, lambda call, accountId: MessagingAccount(external_id=accountId))


class MessagingAccountView(BaseView):
    @operation(
        "messaging.admin",
        body=MessagingAccountRequestSerializer,
        returns=MessagingAccountDetailsSerializer,
        read_only=[_ACCOUNT],
    )
    def put(self, call: Call, accountId: str) -> Response:
        """Set an account's name, addresses, language, terms and taxes.

        `accountId` is the one in its messages. Before the first message, this opens the account, and needs `tenantId`
        and `currency`, which never change. A field that is left out keeps its value. Issued invoices do not change.
        """
        account = open_or_update(external_id=accountId, **call.body, context=call.context)
        return detail_response(call, account, MessagingAccountDetailsSerializer)
