"""django-filter for the API's lists.

A filter's attribute name is its query parameter, and its arguments are django-filter's: the model field and the lookup,
or a `method`. Values are parsed by serializer fields instead of form fields, so that a filter accepts the same values
and gives the same errors as a request body.
"""

from copy import deepcopy
from functools import partial
from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from rest_framework import serializers

from core.api import fields
from core.api.call import Call
from core.api.serializers import BaseSerializer


class FilterSet(django_filters.FilterSet):
    request: Call

    @classmethod
    def query_serializer(cls, base: type[BaseSerializer]) -> type[BaseSerializer]:
        """Return `base` with a field for each filter, to validate the query and describe it in the OpenAPI schema."""
        declared = {name: each.field_class(**deepcopy(each.extra)) for name, each in cls.base_filters.items()}
        return type(cls.__name__, (base,), declared)

    @property
    def qs(self) -> QuerySet:
        """Apply the filters. `data` is already validated, so there is no form."""
        queryset = self.queryset
        for name, each in self.filters.items():
            queryset = each.filter(queryset, self.data.get(name))
        return queryset


class IdFilter(django_filters.Filter):
    field_class = fields.Id


class ExternalIdFilter(django_filters.Filter):
    field_class = fields.ExternalId


class CharFilter(django_filters.Filter):
    field_class = serializers.CharField


class KeywordFilter(CharFilter):
    """Finds its text in any part of any of these fields."""

    def __init__(self, *searched: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.searched = searched

    def filter(self, rows: QuerySet[Any], text: str | None) -> QuerySet[Any]:
        parts = [(f"{field}__icontains", text) for field in self.searched]
        return rows.filter(Q(*parts, _connector=Q.OR)) if text else rows


class BooleanFilter(django_filters.Filter):
    field_class = serializers.BooleanField


class CurrencyFilter(django_filters.Filter):
    field_class = fields.CurrencyCode


class AmountFilter(django_filters.Filter):
    field_class = partial(fields.Amount, digits=30)


class PeriodFilter(django_filters.Filter):
    field_class = fields.Period


class DayFilter(django_filters.Filter):
    field_class = partial(fields.Day, any_year=True)


class InstantFilter(django_filters.Filter):
    field_class = partial(fields.Instant, any_year=True)


class EndFilter(django_filters.Filter):
    """The end of a range, for the lookup `lt`. It includes the whole second or day that it names."""

    field_class = fields.InclusiveEnd


class EnumFilter(django_filters.Filter):
    """One of `names`."""

    field_class = fields.Enum


class ListFilter(django_filters.Filter):
    """Several values, each parsed by the field `child`."""

    field_class = fields.Items
