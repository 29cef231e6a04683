"""A statement as a PDF: a short one is made at once, and a long one by a worker."""

from datetime import date
from functools import partial

from django.http import HttpResponseBase
from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from accounts.models import Account
from backoffice.reports.parts import Span
from backoffice.reports.statement import Movement, Statement, statement
from core.downloads.cached_files import MAX_LINES_IN_REQUEST, CachedFile
from core.downloads.download import Download
from core.language import write_figure
from core.workers.queue import enqueue_each
from invoicing.documents.build import customer_of, issuer_of
from invoicing.documents.outline import Note, Outline, bank_text, labelled, party_blocks
from invoicing.documents.pdf.dates import day
from invoicing.documents.render import layout_digest
from invoicing.models import Letterhead


def statement_pdf(found: Statement) -> HttpResponseBase:
    outline = _outline(found)
    if len(found.movements) <= MAX_LINES_IN_REQUEST:
        return Download(name=found.file_name, format="pdf", content=_print(found, outline)).response()
    from backoffice.tasks import make_long_statement  # Celery is slow to import.

    wanted = {"account_id": str(found.account.id), "start": str(found.span.start), "end": str(found.span.end)}
    return _cached_file(found, outline).response(order=lambda: enqueue_each(make_long_statement, [wanted]))


def render_and_cache(*, account_id: str, start: str, end: str) -> None:
    span = Span(start=date.fromisoformat(start), end=date.fromisoformat(end))
    found = statement(Account.objects.get(id=account_id), span=span)
    outline = _outline(found)
    _cached_file(found, outline).make(lambda: _print(found, outline))


def _cached_file(found: Statement, outline: Outline) -> CachedFile:
    shows = (outline, found.opening, found.movements, layout_digest("backoffice/reports/statement*.py"))
    return CachedFile(subject=f"statement-{found.account.id}", name=found.file_name, format="pdf", shows=shows)


def _outline(statement: Statement) -> Outline:
    """A statement has today's details of the company and the account, and the account's language."""
    account, span = statement.account, statement.span
    company = Letterhead.current()
    with translation.override(account.language):
        bank = bank_text(company.bank_account_in(account.currency_code), otherwise=company.bank_details)
        return Outline(
            language=account.language,
            title=_("Statement"),
            number=f"{day(span.start)} – {day(span.end)}",
            parties=party_blocks(
                issuer_of(company), customer_of(account), addressed_as=pgettext("customer", "Account")
            ),
            author=company.name,
            currency=account.currency,
            facts=[(_("First day"), span.start), (_("Last day"), span.end), (_("Currency"), account.currency_code)],
            totals=[(_("In your favour") if statement.closing < 0 else _("Balance due"), abs(statement.closing))],
            notes=[Note(_("Pay to"), bank)] if statement.closing > 0 and bank.strip() else [],
            footer=company.footer,
            logo=bytes(company.printed_logo) or None,
        )


def _print(statement: Statement, outline: Outline) -> bytes:
    from invoicing.documents.pdf.frame import print_document  # Slow to import, and the other formats do not need it.
    from invoicing.documents.pdf.table import Section, TableColumn, table

    span, figure = statement.span, partial(write_figure, currency=statement.currency)
    with translation.override(outline.language):
        fields = [
            TableColumn(_("Date")),
            TableColumn(_("Details"), wraps=True),
            TableColumn(_("Amount"), right=True),
            TableColumn(_("Balance"), right=True),
        ]
        rows = [(day(span.start), _("Opening balance"), "", figure(statement.opening))]
        rows += [(day(m.on), _details(m), figure(m.amount), figure(m.balance)) for m in statement.movements]
        closing = (day(span.end), _("Closing balance"), "", figure(statement.closing))
        return print_document(outline, body=table(fields=fields, sections=[Section("", rows, closing)]))


def _details(movement: Movement) -> str:
    document = f"{movement.label} {movement.reference}".strip()
    return labelled(document, movement.customer_note or "") or document
