"""What the routes of resellers and dealers share about status."""

from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.response import Response

from accounts.models import Subscription
from core.api import fields
from core.api.call import Call
from core.api.responses import DoneSerializer
from core.api.serializers import BaseSerializer
from core.errors import Refused
from invoicing.api.corrections import (
    EffectIfCorrectedSerializer,
    OptionalCorrectionSerializer,
    correction_options,
    correction_response,
)
from invoicing.corrections.corrector import Options
from invoicing.corrections.effect import Effect
from products.resellers.models import DealerStatus, Status

STATUS_ALIASES = {"Disabled": Status.DISABLED}


class StatusName(fields.Enum):
    def __init__(self, **kwargs: object) -> None:
        super().__init__(Status, aliases=STATUS_ALIASES, **kwargs)


@extend_schema_field({"type": "string", "enum": [status.value for status in Status]})
class StatusToday(serializers.Field):
    """Today's status, derived from the last day of service, which is this field's `source`."""

    def get_attribute(self, instance: object) -> Status:
        ends_on: date | None = super().get_attribute(instance)
        return Status.on(self.context["today"], ends_on=ends_on)

    def to_representation(self, value: Status) -> str:
        return value.value


@extend_schema_field({"type": "string", "enum": [status.value for status in DealerStatus]})
class SubscriptionStatus(serializers.Field):
    """Today's status of the subscription that is this field's `source`."""

    def to_representation(self, value: Subscription) -> str:
        return DealerStatus.of(value, self.context["today"]).value


class DatedSerializer(BaseSerializer):
    requestedDate = fields.Day(source="on", required=False, help_text="A stop may be dated up to two years ahead.")


class StopSerializer(DatedSerializer, OptionalCorrectionSerializer):
    creditLaterMonths = serializers.BooleanField(
        source="credit_later_months",
        required=False,
        help_text="Cancel the months charged after the stop. Needs a `reason` and the scope `billing.write`.",
    )


def credit_options(call: Call, sent: dict[str, Any], *, status: str | None = Status.DISABLED) -> Options | None:
    """Return the correction options if a stop asks to credit later months, or else None."""
    options = correction_options(call, sent, flag="credit_later_months", name="creditLaterMonths")
    if options and status != Status.DISABLED:
        raise Refused("This goes with the status Disable.", field="credit_later_months")
    return options


def backdated_stop_response(call: Call, subject: str, ends_on: date, effect: Effect, **more: object) -> Response:
    ends = "ended" if ends_on < call.context.today else "ends"
    return correction_response(effect, f"{subject} {ends} on {ends_on}. The months after that are not owed.", **more)


class StatusRequestSerializer(StopSerializer):
    status = StatusName()


class StatusChangedSerializer(EffectIfCorrectedSerializer, DoneSerializer):
    scheduledDeactivationDate = fields.Day(allow_null=True)
