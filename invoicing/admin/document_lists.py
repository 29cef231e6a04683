"""What the lists of invoices and of credit notes offer to download."""

from typing import Any

from django.contrib import messages
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path

from core.admin.base import BaseAdmin
from core.admin.columns import code, money, url_of_list
from core.admin.export import list_table
from core.admin.views import waiting_page
from core.errors import NotReady, Refused
from core.tables.export.table import ExportTable
from invoicing.archive import country_of, download_archive
from invoicing.models import CreditNote, Invoice


def _invoice(document: Invoice | CreditNote) -> Invoice:
    return document if isinstance(document, Invoice) else document.invoice


_FOR_ACCOUNTANTS = [
    money("Net", "subtotal"),
    money("Tax", "tax"),
    code("Tax ID", lambda document: _invoice(document).customer_tax_id),
    code("Country", lambda document: country_of(_invoice(document))),
]


class DocumentAdmin(BaseAdmin):
    def get_urls(self) -> list[URLPattern]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_zip"
        return [path("download/zip/", self.admin_site.admin_view(self.archive_view), name=name), *super().get_urls()]

    def buttons(self, request: HttpRequest, record: Model | None = None) -> list[dict[str, object]]:
        buttons = super().buttons(request, record)
        url = f"{url_of_list(self.model)}download/zip/?{request.GET.urlencode()}"
        return buttons if record else [*buttons, {"title": "Download ZIP", "url": url}]

    def download_table(self, records: QuerySet[Any]) -> ExportTable:
        return list_table(str(self.opts.verbose_name_plural), self.list_display, records, more=_FOR_ACCOUNTANTS)

    def archive_view(self, request: HttpRequest) -> HttpResponseBase:
        try:
            return download_archive(self._listed(request), by=request.user.get_username())
        except NotReady as delay:
            return waiting_page(request, delay)
        except Refused as refusal:
            messages.error(request, refusal.message)
            return redirect(f"{url_of_list(self.model)}?{request.GET.urlencode()}")
