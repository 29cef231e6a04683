"""The serializer fields for ids, money, dates and enums."""

import re
import reprlib
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal, InvalidOperation
from operator import attrgetter
from typing import Any, NoReturn
from uuid import UUID

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from core.api.parsing.body import MAX_ITEMS
from core.calendar import ONE_DAY, Month, start_of
from core.exact_json import timestamp
from core.money import ZERO, decimals_of

_FIRST_YEAR = 1970
_NEVER = 9999  # Other systems write "no end" as the last day of this year.
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?", re.ASCII)


def as_text(value: object) -> str:
    """Like `str`, but abridge a list or dict, whose full text could be many times the size of the body."""
    return reprlib.repr(value) if isinstance(value, list | dict) else str(value)


def refuse(value: object, message: str) -> NoReturn:
    shown = repr(value[:60]) if isinstance(value, str) else as_text(value)
    raise serializers.ValidationError(f"{shown[:60]}{'…' if len(shown) > 60 else ''} {message}")


class Id(serializers.UUIDField):
    def to_internal_value(self, data: object) -> UUID:
        try:
            return UUID(data if isinstance(data, str) else "")
        except ValueError:
            refuse(data, "is not a UUID.")


class ExternalId(serializers.CharField):
    """An id chosen by the client, stored exactly as sent."""

    def __init__(self, *, max_length: int, **kwargs: Any) -> None:
        super().__init__(max_length=max_length, trim_whitespace=False, **kwargs)

    def run_validators(self, value: str) -> None:
        # The validators check each character for nulls and surrogates, which is slow. Printable text has neither.
        if len(value) > (self.max_length or 0) or not value.isprintable():
            super().run_validators(value)


class Text(serializers.CharField):
    """Optional text. Null is read as an empty string."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"required": False, "allow_blank": True, "allow_null": True, **kwargs})

    def run_validation(self, data: Any = serializers.empty) -> str:
        return super().run_validation("" if data is None else data)


class CurrencyCode(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return super().to_internal_value(data).upper()


@extend_schema_field({"type": "number"})
class Amount(serializers.Field):
    """An exact decimal. The output has at least the decimals of the instance's `currency`."""

    def __init__(self, *, digits: int = 14, decimals: int = 4, **kwargs: Any) -> None:
        self.digits, self.decimals = digits, decimals
        super().__init__(**kwargs)

    def to_internal_value(self, data: object) -> Decimal:
        if not isinstance(data, str | int | Decimal) or not _NUMBER.fullmatch(str(data).strip()):
            refuse(data, "is not a finite number.")
        try:
            value = Decimal(data)
        except InvalidOperation:
            refuse(data, "is not a finite number.")
        if value.copy_abs() >= 10**self.digits:
            refuse(data, f"is too large: it may have at most {self.digits} digits before the decimal point.")
        if (decimals := decimals_of(value)) > self.decimals:
            refuse(data, f"has more than {self.decimals} decimals.")
        return Decimal(f"{value:.{decimals}f}") if value else ZERO  # Without exponent, sign of zero or padding.

    def get_attribute(self, instance: Any) -> Decimal | None:
        value = attrgetter(str(self.source))(instance)
        return None if value is None else instance.currency.exact(value)

    def to_representation(self, value: Decimal) -> Decimal:
        return value


class Percent(Amount):
    """A share in percent, with 2 decimals whatever the currency."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(digits=3, decimals=2, **kwargs)

    def get_attribute(self, instance: Any) -> Decimal | None:
        return serializers.Field.get_attribute(self, instance)


@extend_schema_field({"type": "string", "format": "date-time"})
class Instant(serializers.Field):
    """A timestamp. A date alone means its midnight, and a time with no offset is in UTC."""

    def __init__(self, *, any_year: bool = False, **kwargs: Any) -> None:
        self.any_year = any_year
        super().__init__(**kwargs)

    def to_internal_value(self, data: object) -> Any:
        return self.parse(data)

    def parse(self, data: object) -> datetime:
        text = data.strip().upper() if isinstance(data, str) else ""
        if " " in text:  # In a query string, the plus of an offset arrives as a space.
            text = re.sub(r"(T[\d:.]+) (?=\d\d:?\d\d$)", r"\1+", text)
        try:
            instant = datetime.fromisoformat(text)
            instant = instant.astimezone(UTC) if instant.tzinfo else instant.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            refuse(data, "is not a date (2026-04-01) or an ISO 8601 timestamp (2026-04-01T09:30:00Z).")
        if not self.any_year and not _FIRST_YEAR <= instant.year < _NEVER:
            refuse(data, f"is not between the years {_FIRST_YEAR} and {_NEVER - 1}.")
        return instant

    def to_representation(self, value: date) -> str:
        return timestamp(value)


class Day(Instant):
    """A UTC day, written as its first second."""

    def to_internal_value(self, data: object) -> date:
        return self.parse(data).date()


class LastDay(Day):
    """The last day of a range, written as its last second."""

    def to_representation(self, value: date) -> str:
        return f"{value.isoformat()}T23:59:59Z"


class End(Instant):
    """The exclusive end of a range. A date alone includes its whole day, and the year 9999 means no end."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"any_year": True, **kwargs})

    def to_internal_value(self, data: object) -> datetime | None:
        instant = self.parse(data)
        if instant.year >= _NEVER:
            return None
        return (
            start_of(instant.date() + ONE_DAY) if len(str(data).strip()) <= len("2026-04-01") else self.after(instant)
        )

    def after(self, instant: datetime) -> datetime:
        return instant


class InclusiveEnd(End):
    """Like `End`, but a timestamp includes the second that it names."""

    def after(self, instant: datetime) -> datetime:
        return instant.replace(microsecond=0) + timedelta(seconds=1)


@extend_schema_field({"type": "string", "pattern": r"^\d{4}-\d{2}$", "example": "2026-04"})
class Period(serializers.Field):
    def to_internal_value(self, data: object) -> Month:
        if not isinstance(data, str) or not re.fullmatch(r"(19|2\d)\d\d-(0[1-9]|1[0-2])", data, re.ASCII):
            refuse(data, "is not a month, such as 2026-04.")
        return Month.parse(data)

    def to_representation(self, value: Month) -> str:
        return str(value)


class Enum(serializers.ChoiceField):
    """A name, read in any case. The first name may also be given as 1, the second as 2, and so on."""

    def __init__(self, names: Iterable[str], *, aliases: Mapping[str, str] | None = None, **kwargs: Any) -> None:
        values = [str(name) for name in names]
        self.spellings = {str(number): name for number, name in enumerate(values, start=1)}
        self.spellings |= {name.lower(): name for name in values}
        self.spellings |= {alias.lower(): str(name) for alias, name in (aliases or {}).items()}
        super().__init__(values, **kwargs)

    def to_internal_value(self, data: object) -> str:
        name = self.spellings.get(as_text(data).strip()[:100].lower())
        return name or refuse(data, f"is not one of {', '.join(self.choices)}.")

    def to_representation(self, value: object) -> str:
        return str(value)


class Items(serializers.ListField):
    """A list no longer than a batch may be. The length is checked first, so that a refusal is quick."""

    def to_internal_value(self, data: Any) -> list[Any]:
        if isinstance(data, list) and len(data) > MAX_ITEMS:
            raise serializers.ValidationError(f"{len(data)} items are too many: the limit is {MAX_ITEMS:,}.")
        return super().to_internal_value(data)


class Batch(Items):
    """A list whose items are left unvalidated, so that `validate_each` can reject them one by one."""

    def run_child_validation(self, data: list[Any]) -> list[Any]:
        return data


class TextOrNull(serializers.CharField):
    """Text that is stored as empty when there is none, and written as null."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"allow_null": True, **kwargs})

    def to_representation(self, value: str) -> Any:
        return value or None


class InternalText(serializers.CharField):
    """Text for finance alone, such as a reason. A credential that is bound to an account reads null."""

    def __init__(self, **kwargs: Any) -> None:
        help_text = "Internal: null for a credential that is bound to an account."
        super().__init__(allow_null=True, help_text=help_text, **kwargs)

    def to_representation(self, value: str) -> Any:
        return None if self.context["is_bound"] else super().to_representation(value)


class InternalTextOrNull(InternalText, TextOrNull):
    pass
