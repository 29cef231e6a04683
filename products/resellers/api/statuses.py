"""What the routes of resellers and dealers share about status."""

from datetime import date

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from core.api import fields
from core.api.shapes import Done, Shape
from products.resellers.models import Status


class StatusName(fields.Enum):
    def __init__(self, **kwargs: object) -> None:
        super().__init__(Status, aliases={"Disabled": Status.DISABLED}, **kwargs)


@extend_schema_field({"type": "string", "enum": [status.value for status in Status]})
class StatusToday(serializers.Field):
    """Today's status of something whose last day of service is this field's source."""

    def get_attribute(self, instance: object) -> Status:
        ends_on: date | None = super().get_attribute(instance)
        return Status.on(self.context["stamp"].today, ends_on=ends_on)

    def to_representation(self, value: Status) -> str:
        return value.value


class Dated(Shape):
    requestedDate = fields.Day(source="on", required=False)


class StatusRequest(Dated):
    status = StatusName()


class StatusChanged(Done):
    scheduledDeactivationDate = fields.Day(allow_null=True)
