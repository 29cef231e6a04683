from decimal import Decimal

from rest_framework.response import Response

from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import ReadOnly
from core.api.responses import WarningsSerializer, detail_response, warnings_field
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from core.money import Currency, trimmed
from invoicing.home_currency import home_currency
from ledger.models import ExchangeRate, RateSource
from ledger.rates import CurrencyDay
from ledger.services.exchange_rates import DECIMALS, DIGITS, jump_warnings, set_rate


class Rate(fields.Amount):
    def get_attribute(self, instance: ExchangeRate) -> Decimal:
        return trimmed(instance.rate)


class ExchangeRateRequestSerializer(BaseSerializer):
    date = fields.Day(source="day")
    currency = fields.CurrencyCode(source="currency_code", max_length=3)
    rate = Rate(digits=DIGITS, decimals=DECIMALS, help_text="Units of the home currency for one of `currency`.")


class InHomeCurrencySerializer(BaseSerializer):
    homeCurrency = fields.CurrencyCode(source="home_code")


class ExchangeRateDetailsSerializer(WarningsSerializer, ExchangeRateRequestSerializer, InHomeCurrencySerializer):
    origin = fields.Enum(RateSource, source="source")


class ExchangeRateFilterSet(filters.FilterSet):
    currency = filters.CurrencyFilter("currency_code")
    startDate = filters.DayFilter("day", "gte")
    endDate = filters.DayFilter("day", "lte")


_HOME = ReadOnly(InHomeCurrencySerializer, lambda call: ExchangeRate(home_code=home_currency().code))


class ExchangeRatesView(BaseView):
    @operation("billing.read", filterset=ExchangeRateFilterSet, returns=paginated(ExchangeRateDetailsSerializer))
    def get(self, call: Call) -> Response:
        """List the rates to the home currency, newest first."""
        rates = ExchangeRate.objects.filter(home_code=home_currency().code).order_by("-day", "currency_code")
        return paginated_response(call, rates, ExchangeRateDetailsSerializer)

    @operation(
        "billing.write",
        body=ExchangeRateRequestSerializer,
        returns=ExchangeRateDetailsSerializer,
        status=201,
        read_only=[_HOME],
    )
    def post(self, call: Call) -> Response:
        """Set a day's exchange rate. It holds until the next one, and for 35 days at most.

        The same rate again changes nothing. Another value replaces it, unless a closed month used it: that is a 400
        with the code `RATE_IN_USE`. A missing rate can always be added, in a closed month too.
        """
        rate = set_rate(**call.body, home=home_currency(), context=call.context)
        warnings = jump_warnings({CurrencyDay(rate.currency_code, rate.day): rate.rate}, Currency(rate.home_code))
        return detail_response(call, rate, ExchangeRateDetailsSerializer, status=201, **warnings_field(warnings))
