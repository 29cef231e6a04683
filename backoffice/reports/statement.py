"""How an account's net due moved between two days."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import QuerySet, Sum
from django.utils import translation
from django.utils.text import slugify
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from accounts.models import Account
from backoffice.reports.parts import CURRENCY, DATE, DOCUMENT, KIND, REFERENCE, Span, money
from core.money import ZERO, Currency
from core.tables.export.table import ExportRow, ExportTable
from invoicing.models import CreditNote, Void
from ledger.chart import CUSTOMER_CREDIT, RECEIVABLES
from ledger.models import Entry, EntryKind
from payments.models import Refund

FIELDS = [DATE, KIND, REFERENCE, DOCUMENT, CURRENCY, money("amount", "Amount"), money("balance", "Balance")]
_LABELS: dict[str, str] = {
    EntryKind.INVOICE: gettext_noop("Invoice"),
    EntryKind.CREDIT_NOTE: gettext_noop("Credit note"),
    EntryKind.WRITE_OFF: gettext_noop("Write-off"),
    EntryKind.RECOVERY: gettext_noop("Write-off undone"),
    EntryKind.VOID: gettext_noop("Void"),
    EntryKind.PAYMENT: gettext_noop("Payment"),
    EntryKind.ALLOCATION: gettext_noop("Allocation"),
    EntryKind.REVERSAL: gettext_noop("Reversal"),
    EntryKind.REFUND: gettext_noop("Refund"),
    EntryKind.REFUND_REVERSAL: gettext_noop("Refund reversed"),
    EntryKind.BANK_CHARGE: gettext_noop("Bank charge"),
    EntryKind.OPENING_CREDIT: gettext_noop("Opening credit"),
    EntryKind.CARD_FEE: gettext_noop("Card fee"),
    EntryKind.PAYOUT: gettext_noop("Payout"),
    EntryKind.CONVERSION_FROM: gettext_noop("Conversion, as paid"),
    EntryKind.CONVERSION_TO: gettext_noop("Conversion, as settled"),
}


class Movement(NamedTuple):
    on: date
    kind: str
    reference: str
    document_id: UUID
    currency: Currency
    amount: Decimal  # Positive if the customer owes more.
    balance: Decimal
    customer_note: str | None

    @property
    def label(self) -> str:
        return _(_LABELS[self.kind])


@dataclass(frozen=True, kw_only=True)
class Statement:
    account: Account
    span: Span
    opening: Decimal
    movements: Sequence[Movement]

    @property
    def currency(self) -> Currency:
        return self.account.currency

    @property
    def closing(self) -> Decimal:
        return self.movements[-1].balance if self.movements else self.opening

    @property
    def file_name(self) -> str:
        return "-".join(filter(None, ["statement", slugify(self.account.name)[:50], str(self.span)]))

    def table(self, *, format: str = "") -> ExportTable:
        """The spreadsheet is for the customer, and in the account's language. Staff and programs read English."""
        code, language = self.account.currency_code, self.account.language if format == "xlsx" else None
        with translation.override(language):
            rows: list[ExportRow] = [
                (self.span.start, _("Opening balance"), None, None, code, None, self.opening),
                *(
                    (each.on, each.label, each.reference, str(each.document_id), code, each.amount, each.balance)
                    for each in self.movements
                ),
                (self.span.end, _("Closing balance"), None, None, code, None, self.closing),
            ]
            headings = _("Date"), _("Kind"), _("Reference"), _("Document id"), _("Currency"), _("Amount"), _("Balance")
            fields = [replace(field, heading=heading) for field, heading in zip(FIELDS, headings, strict=True)]
            title = _("Statement")
        return ExportTable(title=title, file_name=self.file_name, fields=fields, rows=rows, language=language)


def statement(account: Account, *, span: Span) -> Statement:
    """An allocation only turns credit into a paid invoice. It nets to zero, so it is not listed."""
    entries = (
        Entry.objects.filter(
            account=account, posted_on__lte=span.end, lines__ledger_account__in=[RECEIVABLES, CUSTOMER_CREDIT]
        )
        .annotate(net=Sum("lines__amount"))
        .exclude(net=0)
        .order_by("posted_on", "created_at", "id")
        .values_list("posted_on", "kind", "reference", "document_id", "net")
    )
    currency, notes = account.currency, _customer_notes(account)
    opening = running = currency.exact(ZERO)
    movements = []
    for on, kind, reference, document_id, net in entries:
        amount = currency.exact(net)
        running += amount
        if on < span.start:
            opening = running
        else:
            movements.append(
                Movement(on, kind, reference, document_id, currency, amount, running, notes.get(document_id))
            )
    return Statement(account=account, span=span, opening=opening, movements=movements)


def _customer_notes(account: Account) -> dict[UUID, str]:
    """Return what the account's documents tell the customer, by their ids."""
    documents: list[QuerySet[Any]] = [
        CreditNote.objects.filter(account=account),
        Void.objects.filter(invoice__account=account),
        Refund.objects.filter(account=account),
    ]
    first, *others = (each.filter(customer_note__gt="").values_list("id", "customer_note") for each in documents)
    return dict(first.union(*others, all=True))
