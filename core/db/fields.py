"""Model fields, indexes and the base model that several apps share."""

import json
from datetime import date
from functools import reduce
from operator import add
from typing import Any, TypeVar

from django.contrib.postgres.indexes import GinIndex, OpClass
from django.db import models
from django.db.models import BigIntegerField, Func, Value
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce, Upper

from core import exact_json
from core.calendar import Month
from core.ids import new_id

_Set = TypeVar("_Set", contravariant=True)
_Get = TypeVar("_Get", covariant=True)


class BaseModel(models.Model):
    """A row that records who made it, and when. Fill it with `**context.created`."""

    id = models.UUIDField(primary_key=True, default=new_id, editable=False)
    created_at = models.DateTimeField(editable=False)
    created_by = models.TextField(editable=False)

    class Meta:
        abstract = True


class AmountField(models.DecimalField[_Set, _Get]):
    """Money in any currency. With 26 digits, sums stay exact within Python's default precision of 28."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"max_digits": 26, "decimal_places": 4, **kwargs})


class MonthField(models.Field[_Set, _Get]):
    """A `Month`, stored as its first day."""

    _pyi_private_set_type: Month
    _pyi_private_get_type: Month

    def db_type(self, connection: object) -> str:
        return "date"

    def from_db_value(self, value: date | None, expression: object, connection: object) -> Month | None:
        return Month.of(value) if value else None

    def to_python(self, value: Month | str | None) -> Month | None:
        return Month.parse(value) if isinstance(value, str) else value

    def get_prep_value(self, value: Month | str | None) -> date | None:
        month = self.to_python(value)
        return month.first_day if month else None


class ExactEncoder(json.JSONEncoder):
    def encode(self, o: object) -> str:
        return exact_json.dumps(o).decode()


class ExactDecoder(json.JSONDecoder):
    def decode(self, s: str, *args: Any) -> Any:
        return exact_json.loads(s)


class ExactJSONField(models.JSONField):
    """JSON whose numbers are Decimals."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"encoder": ExactEncoder, "decoder": ExactDecoder, **kwargs})


def arrival_field(sequence: str) -> BigIntegerField:
    """Number raw events in the order stored, which a timestamp cannot do. Rows older than the column have NULL."""
    return BigIntegerField(null=True, editable=False, db_default=Func(Value(sequence), function="nextval"))


def searchable(*fields: str, name: str) -> GinIndex:
    """Return an index that finds any three letters or more of these fields, in any case. It needs pg_trgm."""
    return GinIndex(*(OpClass(Upper(field), name="gin_trgm_ops") for field in fields), name=name)


def sum_of_parts(column: str, key: str, *, most: int) -> Any:
    """Add up `key` over a JSON list of at most `most` objects. A check constraint cannot hold a subquery."""
    parts = (Cast(KT(f"{column}__{place}__{key}"), AmountField()) for place in range(most))
    return reduce(add, (Coalesce(part, Value(0), output_field=AmountField()) for part in parts))
