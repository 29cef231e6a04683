"""Notices at the top of a record's page, which any app can add."""

from collections.abc import Callable
from typing import Any, NamedTuple

from django.db.models import Model
from django.http import HttpRequest


class Notice(NamedTuple):
    text: str
    link_title: str = ""
    url: str = ""


Finder = Callable[[HttpRequest, Any], Notice | None]
_finders: list[tuple[type[Model], Finder]] = []


def notice_on(model: type[Model]) -> Callable[[Finder], Finder]:
    def add(finder: Finder) -> Finder:
        _finders.append((model, finder))
        return finder

    return add


def notices_of(request: HttpRequest, record: Model) -> list[Notice]:
    return [notice for model, find in _finders if isinstance(record, model) and (notice := find(request, record))]
