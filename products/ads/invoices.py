"""Invoices as the ads API shows them: its own statuses, one line per campaign and type, and a text export."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import partial
from typing import NamedTuple
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from core.downloads.download import Download
from core.language import write_money, write_number, write_short_day
from core.money import ZERO, Currency, even_price
from core.text import printable
from invoicing.documents.build import document_of
from invoicing.documents.outline import amount_due_rows, labelled
from invoicing.invoices.status import SettledBy
from invoicing.models import Invoice
from invoicing.values import ChargeFacts, DraftLine
from products.ads.models import DECIMALS, KIND
from products.ads.spend import read_key


class AdInvoiceStatus(StrEnum):
    DRAFT = "Draft"  # Clients may filter by it, but an invoice is stored only once it is issued.
    ISSUED = "Issued"
    PAID = "Paid"
    OVERDUE = "Overdue"
    CANCELLED = "Cancelled"


class CampaignLine(NamedTuple):
    charge: ChargeFacts
    is_credited: bool
    currency: Currency
    campaign_id: UUID | None
    type: str | None

    @property
    def unit_price(self) -> Decimal:
        """The average: each impression or click has its own price."""
        return round(self.charge.amount / self.charge.quantity, DECIMALS)


def ad_invoices() -> QuerySet[Invoice]:
    return Invoice.objects.filter(account__kind=KIND).order_by(*Invoice.NEWEST_FIRST)


def status_of(invoice: Invoice, today: date) -> AdInvoiceStatus:
    if invoice.voided_on:
        return AdInvoiceStatus.CANCELLED
    if not invoice.remaining:
        return AdInvoiceStatus.PAID
    return AdInvoiceStatus.OVERDUE if invoice.is_overdue(today) else AdInvoiceStatus.ISSUED


def having_status(status: str, today: date) -> Q:
    if status == AdInvoiceStatus.DRAFT:
        return Q(number="")
    if status == AdInvoiceStatus.ISSUED:
        return Q(remaining__gt=0, due_on__gte=today)
    return Invoice.having_status(status, today)


def by_campaign(lines: Sequence[DraftLine]) -> list[DraftLine]:
    """Merge lines by campaign and type. Late spend and regenerating give one campaign several."""
    groups: defaultdict[object, list[DraftLine]] = defaultdict(list)
    for line in lines:
        groups[line.charge.key or line.charge.id].append(line)
    return [
        group[0]._replace(
            charge=_merged([line.charge for line in group]), is_credited=all(line.is_credited for line in group)
        )
        for group in groups.values()
    ]


def _merged(charges: Sequence[ChargeFacts]) -> ChargeFacts:
    quantity, amount = sum(each.quantity for each in charges), sum((each.amount for each in charges), ZERO)
    return charges[0]._replace(
        quantity=quantity,
        unit_price=even_price(amount, quantity),
        amount=amount,
        service_start=min(each.service_start for each in charges),
        service_end=max(each.service_end for each in charges),
    )


def campaign_lines(invoice: Invoice) -> list[CampaignLine]:
    """Read the invoice's loaded `items`."""
    lines = by_campaign(invoice.items)
    return [CampaignLine(each.charge, each.is_credited, invoice.currency, *read_key(each.charge.key)) for each in lines]


def as_text(invoice: Invoice, *, today: date) -> Download:
    document = document_of(invoice)
    show = partial(write_money, currency=document.currency)
    day = date.isoformat if document.language in ("", "en") else write_short_day
    with translation.override(document.language or None):
        campaigns = [
            (
                _("%(line)s, quantity %(quantity)s")
                % {"line": each.description, "quantity": write_number(each.quantity)},
                each.amount,
            )
            for each in document.lines
        ]
        totals = [(_("Total"), document.total), *amount_due_rows(document), (_("Remaining"), invoice.remaining)]
        rows = [
            labelled(_("Invoice"), document.number),
            labelled(_("Customer"), document.customer.name),
            labelled(_("Billing account"), str(invoice.account_id)),
            labelled(_("Status"), _written_status(invoice, today)),
            labelled(_("Issue date"), day(invoice.issued_on)),
            labelled(_("Due date"), day(invoice.due_on)),
            "",
            *(labelled(label, show(amount)) for label, amount in campaigns),
            "",
            *(labelled(label, show(amount)) for label, amount in totals),
            *filter(None, [labelled(_("Note"), document.customer_note)]),
        ]
    # A newline in a name must not start a row.
    text = "".join(printable(row).replace("\n", " ") + "\n" for row in rows)
    return Download(name=invoice.number, format="txt", content=text.encode())


def _written_status(invoice: Invoice, today: date) -> str:
    words: dict[str, str] = {
        AdInvoiceStatus.ISSUED: _("Issued"),
        AdInvoiceStatus.OVERDUE: _("Overdue"),
        AdInvoiceStatus.CANCELLED: _("Cancelled"),
        SettledBy.PAYMENT: pgettext("status", "Paid"),
        SettledBy.CREDIT_NOTE: pgettext("status", "Credited"),
        SettledBy.WRITE_OFF: pgettext("status", "Written off"),
    }
    return words[invoice.settled_by or status_of(invoice, today)]
