from uuid import UUID

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase

from invoicing.einvoices.eligibility import available_formats
from invoicing.models import CreditNote
from portal.documents import LINES_PER_PAGE, ROWS_PER_PAGE, send_document, total_rows
from portal.pages import Visit, portal_page


def _notes() -> QuerySet[CreditNote]:
    """A write-off is not for the customer to see."""
    return CreditNote.objects.filter(is_write_off=False).select_related("invoice")


@portal_page
def credit_notes(visit: Visit) -> HttpResponse:
    newest_first = _notes().filter(account=visit.account).order_by(*CreditNote.NEWEST_FIRST)
    page = Paginator(newest_first, ROWS_PER_PAGE).get_page(visit.request.GET.get("page"))
    return visit.render("credit_notes", {"page": page})


@portal_page
def credit_note(visit: Visit, note_id: UUID) -> HttpResponse:
    note = visit.find(_notes(), note_id)
    page = Paginator(note.lines.select_related("line__charge"), LINES_PER_PAGE).get_page(visit.request.GET.get("page"))
    values = {"note": note, "page": page, "totals": total_rows(note), "formats": available_formats(note)}
    return visit.render("credit_note", {"currency": note.currency, **values})


@portal_page
def file(visit: Visit, note_id: UUID) -> HttpResponseBase:
    return send_document(visit, visit.find(_notes(), note_id))
