from datetime import date

from django import forms
from django.core.paginator import Paginator
from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from backoffice.reports import statement as reports
from backoffice.reports.parts import Span
from backoffice.reports.statement_pdf import statement_pdf
from core.admin.fields import Day
from core.tables.export.response import table_response
from ledger.models import EntryKind
from portal.documents import LINES_PER_PAGE
from portal.pages import Visit, portal_page

_PAGES: dict[str, str] = {EntryKind.INVOICE: "portal:invoice", EntryKind.CREDIT_NOTE: "portal:credit_note"}


class SpanForm(forms.Form):
    start = Day()
    end = Day()

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["end"] < self.cleaned_data["start"]:
            self.add_error("end", _("The last day must not be before the first."))


@portal_page
def statement(visit: Visit) -> HttpResponseBase:
    """By default it covers this month and the twelve before it."""
    query, today = visit.request.GET, visit.context.today
    form = SpanForm({"start": query.get("start", date(today.year - 1, today.month, 1)), "end": query.get("end", today)})
    if not form.is_valid():
        return visit.render("statement", {"form": form}, status=400)
    found = reports.statement(visit.account, span=Span(**form.cleaned_data))
    if query.get("format") == "pdf":
        return statement_pdf(found)
    if query.get("format") == "xlsx":
        return table_response(found.table(format="xlsx"), format="xlsx")
    page = Paginator(found.movements, LINES_PER_PAGE).get_page(query.get("page"))
    rows = [(each, _url_of(each)) for each in page]
    return visit.render(
        "statement", {"form": form, "statement": found, "currency": found.currency, "page": page, "rows": rows}
    )


def _url_of(movement: reports.Movement) -> str:
    return reverse(_PAGES[movement.kind], args=[movement.document_id]) if movement.kind in _PAGES else ""
