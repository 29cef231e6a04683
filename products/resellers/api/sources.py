from enum import StrEnum
from uuid import UUID

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.response import Response

from accounts.models import Source
from accounts.services.sources import create_source, rename_source, set_source_retired
from core.api import fields, filters
from core.api.call import Call, get_or_404
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import row_if_stored, row_in_path
from core.api.responses import WarningsSerializer, detail_response, warnings_field
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from core.db.transactions import atomic
from products.resellers.warnings import source_name_warnings


class SourceStatus(StrEnum):
    ACTIVE = "Active"
    DISABLED = "Disabled"


class SourceStatusField(fields.Enum):
    """`Source.is_retired`, by name."""

    def __init__(self, **kwargs: object) -> None:
        super().__init__(SourceStatus, aliases={"Disable": SourceStatus.DISABLED}, **kwargs)

    def get_attribute(self, instance: Source) -> SourceStatus:
        return SourceStatus.DISABLED if instance.is_retired else SourceStatus.ACTIVE


class SourceChangeSerializer(BaseSerializer):
    name = serializers.CharField(max_length=200, required=False)
    status = SourceStatusField(required=False, help_text="`Disabled` stops new subscriptions to it, and ends none.")


class SourceRequestSerializer(BaseSerializer):
    sourceId = fields.Id(source="id", required=False)
    name = serializers.CharField(max_length=200)


class SourceDetailsSerializer(SourceRequestSerializer):
    status = SourceStatusField()
    createdAt = fields.Instant(source="created_at")


class SavedSourceSerializer(WarningsSerializer, SourceDetailsSerializer):
    pass


class SourceFilterSet(filters.FilterSet):
    searchKeyword = filters.CharFilter("name", "icontains", help_text="Part of the name.")
    status = filters.EnumFilter(names=SourceStatus, method="filter_status")

    def filter_status(self, sources: QuerySet[Source], name: str, status: str) -> QuerySet[Source]:
        return sources.filter(is_retired=status == SourceStatus.DISABLED)


@atomic
def _change(call: Call, id: UUID, *, name: str | None = None, status: str | None = None) -> None:
    if name:
        rename_source(source_id=id, name=name, context=call.context)
    if status:
        set_source_retired(source_id=id, is_retired=status == SourceStatus.DISABLED, context=call.context)


class SourcesView(BaseView):
    @operation("accounts.read", filterset=SourceFilterSet, returns=paginated(SourceDetailsSerializer), allow_bound=True)
    def get(self, call: Call) -> Response:
        """List the catalogue of sources by name."""
        return paginated_response(call, Source.objects.order_by("name"), SourceDetailsSerializer)

    @operation(
        "accounts.write",
        body=SourceRequestSerializer,
        returns=SavedSourceSerializer,
        status=201,
        read_only=[row_if_stored(SourceDetailsSerializer, Source.objects.all)],
    )
    def post(self, call: Call) -> Response:
        """Add a source to the catalogue."""
        warnings = source_name_warnings(call.body["name"], id=call.body.get("id"))
        source = create_source(**call.body, context=call.context)
        return detail_response(call, source, SourceDetailsSerializer, status=201, **warnings_field(warnings))


class OneSourceView(BaseView):
    @operation("accounts.read", returns=SourceDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read a source."""
        return detail_response(call, get_or_404(Source.objects.all(), id), SourceDetailsSerializer)

    @operation(
        "accounts.write",
        body=SourceChangeSerializer,
        returns=SavedSourceSerializer,
        read_only=[row_in_path(SourceDetailsSerializer, Source.objects.all)],
    )
    def patch(self, call: Call, id: UUID) -> Response:
        """Rename, retire or reactivate a source. Existing charges and invoices keep the old name."""
        warnings = source_name_warnings(call.body["name"], id=id) if "name" in call.body else []
        _change(call, id, **call.body)
        source = get_or_404(Source.objects.all(), id)
        return detail_response(call, source, SourceDetailsSerializer, **warnings_field(warnings))
