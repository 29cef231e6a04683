"""Remembering how finance mapped the columns of a bank's table."""

from collections.abc import Mapping

from core.stamp import Stamp
from payments.models import BankLayout


def mapping_for(layout: str) -> dict[str, int] | None:
    return BankLayout.objects.filter(layout=layout).values_list("mapping", flat=True).first()


def remember_mapping(layout: str, mapping: Mapping[str, int], stamp: Stamp) -> None:
    BankLayout.objects.update_or_create(layout=layout, defaults={"mapping": dict(mapping), **stamp.created})
