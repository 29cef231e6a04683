"""Turning drafts into issued invoices. The caller holds the account's lock."""

from collections.abc import Sequence
from datetime import date, timedelta

from accounts.models import Account
from core.money import ZERO
from core.stamp import Stamp
from events.outbox import publish
from invoicing.allocation import allocate, share_in_order, unspent_credits
from invoicing.charges import record_due
from invoicing.facts import Draft
from invoicing.lines import store_items
from invoicing.messages import invoice_generated, invoices_paid
from invoicing.models import Charge, Invoice, Letterhead, Run
from invoicing.numbering import take_numbers
from invoicing.product import Due, product_of


def unissued_invoices(account: Account, drafts: Sequence[Draft], *, on: date, stamp: Stamp) -> list[Invoice]:
    """Return the invoices that the drafts would become, neither stored nor numbered."""
    letterhead_id = Letterhead.newest_first().values_list("id", flat=True).first()
    invoices = [
        Invoice(
            account=account,
            letterhead_id=letterhead_id,
            series=product_of(account).series(on).name,
            issued_on=on,
            due_on=on + timedelta(days=account.payment_terms_days),
            cycle_start=draft.cycle[0],
            cycle_end=draft.cycle[1],
            periods=[str(period) for period in draft.periods],
            customer_name=account.name,
            customer_address=account.address,
            customer_email=account.email,
            customer_tax_id=account.tax_id,
            currency_code=account.currency_code,
            subtotal=draft.subtotal,
            total=draft.subtotal,
            paid=ZERO,
            remaining=draft.subtotal,
            paid_on=None if draft.subtotal else on,
            **stamp.created,
        )
        for draft in drafts
    ]
    for invoice, draft in zip(invoices, drafts, strict=True):
        invoice.items = draft.lines
    return invoices


def record_and_issue(
    account: Account, due: Due, drafts: Sequence[Draft], *, on: date, run: Run | None = None, stamp: Stamp
) -> list[Invoice]:
    """Record what is due, issue the drafts, and pay them from the account's credit."""
    billed = {line.charge.id for draft in drafts for line in draft.lines}
    record_due(account, due, invoiced=billed, stamp=stamp)
    if not drafts:
        return []
    Charge.objects.filter(id__in=billed - {charge.id for charge in due.charges}).update(is_invoiced=True)

    invoices = unissued_invoices(account, drafts, on=on, stamp=stamp)
    for invoice in invoices:
        invoice.run = run
    Invoice.objects.bulk_create(invoices)
    store_items(invoices)
    allocate(share_in_order(unspent_credits(account), invoices), stamp=stamp)

    series = product_of(account).series(on)
    for invoice, sequence in zip(invoices, take_numbers(series, len(invoices)), strict=True):
        invoice.sequence, invoice.number = sequence, series.number(sequence)
    Invoice.objects.bulk_update(invoices, ["sequence", "number"])
    publish(*map(invoice_generated, invoices), *invoices_paid(invoices), stamp=stamp)
    return invoices
