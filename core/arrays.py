"""A thousand values as one parameter. The ORM and psycopg spend longer on each value than PostgreSQL does."""

import json
import re
from collections.abc import Collection
from typing import Any

from django.db.models import Lookup

from core.bulk import as_json

_ESCAPE = re.compile(r"\\(?:u....|.)")


def as_array(values: Collection[object]) -> str:
    """Write a PostgreSQL array. It is JSON but for its brackets, and for an escape, which is the character itself."""
    return "{" + _ESCAPE.sub(lambda escape: "\\" + json.loads(f'"{escape[0]}"'), as_json(list(values))[1:-1]) + "}"


class Among(Lookup[Any]):
    """`filter(Among(F("id"), ids))` finds what `filter(id__in=ids)` does."""

    prepare_rhs = False

    def __init__(self, column: Any, values: Collection[object]) -> None:
        super().__init__(column, as_array(values))

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        column, params = self.process_lhs(compiler, connection)
        array = f"{self.lhs.output_field.db_type(connection).partition('(')[0]}[]"
        # The subquery hides the values from the planner, which would weigh each, and then read a young table whole.
        return f"{column} = ANY ((SELECT %s::{array})::{array})", (*params, self.rhs)
