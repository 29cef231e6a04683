from typing import Any

from drf_spectacular.openapi import AutoSchema
from rest_framework.serializers import ListSerializer


class Schema(AutoSchema):
    def get_tags(self) -> list[str]:
        """Group routes by their first word that says something: /billing/invoices under "invoices"."""
        words = [word for word in self.path.split("/") if word and word not in ("api", "v1", "billing")]
        return words[:1]

    def get_operation_id(self) -> str:
        return f"{self.method.lower()}{type(self.view).__name__}"

    def _is_list_view(self, serializer: Any = None) -> bool:
        return isinstance(serializer, ListSerializer)  # Never guessed from the path: a route describes its own page.
