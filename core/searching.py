from django.contrib.postgres.indexes import GinIndex, OpClass
from django.db.models.functions import Upper


def searchable(*fields: str, name: str) -> GinIndex:
    """Return an index that finds any three letters or more of these fields, in any case. It needs pg_trgm."""
    return GinIndex(*(OpClass(Upper(field), name="gin_trgm_ops") for field in fields), name=name)
