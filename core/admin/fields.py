"""Form fields that clean to the types that services take."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect, AutocompleteSelectMultiple
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Model
from django.utils import timezone
from unfold import widgets

from core.calendar import Month, day_of
from core.ids import new_id

_DATE_RANGE: list[Any] = [MinValueValidator(date(1970, 1, 1)), MaxValueValidator(date(9998, 12, 31))]


def today() -> date:
    return day_of(timezone.now())


class NewId(forms.UUIDField):
    """The new record's id. It is chosen when the form loads, so submitting twice creates one record."""

    def __init__(self) -> None:
        super().__init__(initial=new_id, widget=forms.HiddenInput)


class Day(forms.DateField):
    widget = forms.DateInput(format="%Y-%m-%d", attrs={"type": "date"})
    input_formats = ["%Y-%m-%d"]
    default_validators = _DATE_RANGE


class Period(forms.DateField):
    widget = forms.DateInput(format="%Y-%m", attrs={"type": "month", "placeholder": "2026-04"})
    input_formats = ["%Y-%m"]
    default_validators = _DATE_RANGE
    default_error_messages = {"invalid": "Enter a month, such as 2026-04."}

    def clean(self, value: Any) -> Month | None:
        day = super().clean(value)
        return day and Month.of(day)


class Amount(forms.DecimalField):
    def __init__(self, *, max_digits: int = 18, decimal_places: int = 4, **kwargs: Any) -> None:
        widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})
        errors = {"invalid": "Enter a number such as 1250.50, with no thousands separator."}
        super().__init__(
            max_digits=max_digits, decimal_places=decimal_places, widget=widget, error_messages=errors, **kwargs
        )


class Multiline(forms.CharField):
    widget = forms.Textarea(attrs={"rows": 3})

    def to_python(self, value: Any) -> str | None:
        return super().to_python(value and value.replace("\r\n", "\n"))


class Reason(Multiline):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=1000, help_text="It stays on record, with your name.", **kwargs)


class CustomerNote(Multiline):
    def __init__(self) -> None:
        help_text = "The customer reads this, and never the reason."
        super().__init__(label="Note to the customer", max_length=1000, required=False, help_text=help_text)


class _AutocompleteBase(forms.ModelChoiceField):
    """Uses the admin's autocomplete for a model's foreign key."""

    search: type[AutocompleteSelect | AutocompleteSelectMultiple]

    def __init__(self, model: type[Model], foreign_key: str, **kwargs: Any) -> None:
        key: Any = model._meta.get_field(foreign_key)
        super().__init__(key.related_model._default_manager.all(), widget=self.search(key, admin.site), **kwargs)

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"data-width": "100%"}


class Autocomplete(_AutocompleteBase):
    """Cleans to an id."""

    search = AutocompleteSelect

    def clean(self, value: Any) -> Any:
        record = super().clean(value)
        return record and record.pk


class AutocompleteMultiple(_AutocompleteBase, forms.ModelMultipleChoiceField):
    """Cleans to a list of ids."""

    search = AutocompleteSelectMultiple

    def clean(self, value: Any) -> Any:
        return [record.pk for record in super().clean(value)]


_STYLES: Sequence[tuple[Any, Sequence[str]]] = [
    ((AutocompleteSelect, AutocompleteSelectMultiple, forms.HiddenInput, forms.FileInput), []),
    ((forms.CheckboxInput, forms.CheckboxSelectMultiple), widgets.CHECKBOX_CLASSES),
    (forms.Select, widgets.SELECT_CLASSES),
    (forms.Textarea, widgets.TEXTAREA_CLASSES),
    (forms.Widget, widgets.INPUT_CLASSES),
]


def apply_unfold_style(widget: forms.Widget) -> None:
    """Give one of Django's own widgets Unfold's look."""
    widget.attrs.setdefault("class", " ".join(next(classes for kind, classes in _STYLES if isinstance(widget, kind))))
