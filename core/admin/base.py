"""The base `ModelAdmin`: a read-only list and detail page. Every change goes through an action."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.contrib import messages
from django.contrib.admin.options import IncorrectLookupParameters, ShowFacets
from django.contrib.admin.utils import quote, unquote
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models import Model, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils.text import capfirst
from unfold.admin import ModelAdmin

from core.admin.actions import Action, Success, actions_of
from core.admin.changelist import UncountedChangeList, is_for_one_customer
from core.admin.columns import Column, url_of, url_of_list
from core.admin.double_submit import submit_once
from core.admin.export import list_table
from core.admin.fields import apply_unfold_style
from core.admin.filters import filter_for
from core.admin.large_uploads import allow_upload
from core.admin.run_action import has_permission, run_action
from core.admin.search import search
from core.admin.tables import Row, Table, added_tables, notices_of
from core.admin.totals import Total, totals_of
from core.admin.views import MissingPermission, render, waiting_page
from core.db.transactions import atomic, snapshot
from core.errors import NotReady
from core.tables.export.response import table_response
from core.tables.export.table import ExportTable


class BaseAdmin(ModelAdmin):
    list_display: Any  # Columns. The first links to the record.
    detail_display: Sequence[Column] = ()  # Further columns for the detail page.
    list_select_related: Sequence[str] = ()  # This and the next also apply to detail pages and downloads.
    list_prefetch_related: Sequence[str] = ()
    totals: Sequence[Total] = ()  # Shown above the list, for the filtered rows.
    is_long = False  # A long list can be sorted by a column only when filtered to one account or dealer.
    empty_message = ""  # Tells the user what to do while the list has no rows.
    record_template = "record"  # In templates/admin/duebook.

    actions = None
    change_list_template = "admin/duebook/list.html"
    list_filter_submit = True
    list_per_page = 50
    show_facets = ShowFacets.NEVER
    show_full_result_count = False

    def tables(self, request: HttpRequest, record: Any) -> Iterable[Table | None]:
        return ()

    def record_context(self, request: HttpRequest, record: Any) -> dict[str, Any]:
        """Return what `record_template` needs besides the buttons, facts and tables."""
        return {}

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        records = super().get_queryset(request).prefetch_related(*self.list_prefetch_related)
        return records.select_related(*self.list_select_related) if self.list_select_related else records

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        return [filter_for(self.model, each) if isinstance(each, str) else each for each in self.list_filter]

    def get_search_results(self, request: HttpRequest, queryset: QuerySet[Any], search_term: str) -> Any:
        fields = self.get_search_fields(request)
        return search(queryset, fields, search_term, only=self.search_conditions(request)), False

    def search_conditions(self, request: HttpRequest) -> dict[str, Q]:
        """Return conditions by search field. Such a field is searched only in the rows that meet its condition."""
        return {}

    def get_sortable_by(self, request: HttpRequest) -> Any:
        return () if self.is_long and not is_for_one_customer(request) else self.list_display

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[UncountedChangeList]:
        return UncountedChangeList

    def get_urls(self) -> list[URLPattern]:
        name, guard = f"{self.opts.app_label}_{self.opts.model_name}", self.admin_site.admin_view
        return [
            path("download/", guard(self.download_view), name=f"{name}_download"),
            path("download/csv/", guard(self.download_view), {"format": "csv"}, name=f"{name}_csv"),
            path("totals/", guard(self.totals_view), name=f"{name}_totals"),
            path("do/<slug:slug>/", guard(self.action_view), name=f"{name}_do"),
            path("<str:object_id>/do/<slug:slug>/", guard(self.action_view), name=f"{name}_do"),
            *super().get_urls(),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        here, query = url_of_list(self.model), request.GET.urlencode()
        downloads = [
            {"title": "Download XLSX", "url": f"{here}download/?{query}"},
            {"title": "Download CSV", "url": f"{here}download/csv/?{query}"},
        ]
        context = {
            "title": capfirst(self.opts.verbose_name_plural),
            "buttons": [*self.buttons(request), *downloads],
            "url_of_totals": f"{here}totals/?{query}",
        }
        return super().changelist_view(request, context | (extra_context or {}))

    def download_view(self, request: HttpRequest, format: str = "xlsx") -> HttpResponseBase:
        try:
            return table_response(self.download_table(self._listed(request)), format=format)
        except NotReady as delay:
            return waiting_page(request, delay)

    def download_table(self, records: QuerySet[Any]) -> ExportTable:
        return list_table(str(self.opts.verbose_name_plural), self.list_display, records)

    def totals_view(self, request: HttpRequest) -> HttpResponse:
        tables = [totals_of(self._listed(request), self.totals)]
        return TemplateResponse(request, "admin/duebook/tables.html", {"tables": tables})

    def _listed(self, request: HttpRequest) -> QuerySet[Any]:
        """Return the list's queryset: searched, filtered and sorted, but not paginated."""
        self._find(request, None)
        try:
            return self.get_changelist_instance(request).queryset
        except IncorrectLookupParameters as error:
            raise BadRequest(f"The list cannot be filtered by {error}.") from error

    @snapshot()
    def change_view(self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None) -> Any:
        if request.method not in ("GET", "HEAD"):
            raise PermissionDenied
        record = self._find(request, object_id)
        columns = [each for each in [*self.list_display, *self.detail_display] if each.kind != "buttons"]
        context = {
            "title": str(record),
            "buttons": self.buttons(request, record),
            "notices": notices_of(request, record),
            "facts": Row.of(record, columns).cells,
            "tables": [table for table in [*self.tables(request, record), *added_tables(request, record)] if table],
        }
        return self._render(request, self.record_template, record, context | self.record_context(request, record))

    def action_view(self, request: HttpRequest, slug: str, object_id: str | None = None) -> HttpResponseBase:
        """Runs outside a transaction, so that the service's own is the outermost and can retry after a deadlock."""
        record = self._find(request, object_id)
        action = {each.slug(): each for each in actions_of(self.model, for_record=bool(record))}.get(slug)
        if action is None:
            raise Http404
        if not has_permission(request, action):
            raise MissingPermission(action.permission)
        back = url_of(record) if record else url_of_list(self.model)
        answer = self._answer_under_lock if action.edits and request.method == "POST" else self._answer
        return submit_once(request, lambda: answer(request, action, record, back), back=back)

    @atomic
    def _answer_under_lock(
        self, request: HttpRequest, action: type[Action], record: Any, back: str
    ) -> HttpResponseBase:
        action.lock(record)
        return self._answer(request, action, record and self._find(request, quote(str(record.pk))), back)

    def _answer(self, request: HttpRequest, action: type[Action], record: Any, back: str) -> HttpResponseBase:
        posted = [request.POST, request.FILES] if request.method == "POST" else []
        form = action(request.GET, record=record) if action.is_read_only else action(*posted, record=record)
        result = run_action(request, form)
        if isinstance(result, HttpResponseBase):
            return result
        if isinstance(result, Success):
            messages.add_message(request, messages.WARNING if result.is_warning else messages.SUCCESS, result.message)
            page = url_of(result.record) if result.record else back
            return redirect(f"{page}?tab={result.tab}" if result.tab else page)
        for field in form.fields.values():
            apply_unfold_style(field.widget)
        context = {"title": form.title, "form": form, "shown": result, "back": back}
        response = self._render(request, "action", record, context)
        if action.takes_large_files:
            allow_upload(response, path=request.path)
        return response

    def buttons(self, request: HttpRequest, record: Model | None = None) -> list[dict[str, object]]:
        return [
            {"title": action.title, "url": action.url(record or self.model), "opens_tab": action.opens_tab}
            for action in actions_of(self.model, for_record=bool(record))
            if has_permission(request, action) and action.applies_to(record)
        ]

    def _find(self, request: HttpRequest, object_id: str | None) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if object_id is None:
            return None
        id = unquote(object_id)
        if "\0" in id or (record := self.get_object(request, id)) is None:
            raise Http404
        return record

    def _render(self, request: HttpRequest, template: str, record: Any, context: dict[str, Any]) -> HttpResponse:
        return render(request, template, {"opts": self.opts, "original": record} | context)
