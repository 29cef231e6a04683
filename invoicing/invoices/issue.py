"""Turning drafts into issued invoices. The caller holds the account's lock."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from accounts.models import Account
from core.context import Context
from core.db.compiled import compiled
from core.money import ZERO
from core.telemetry.metrics import INVOICES
from events.outbox import publish
from invoicing import postings
from invoicing.charges.store import store_charges, uninvoiced
from invoicing.corrections.cancel_charges import cancel_repriced
from invoicing.credit.allocate import apply_shares, share_out, store, unspent_credits
from invoicing.credit.backdate import unspent_by_day
from invoicing.events import invoice_generated, invoices_paid
from invoicing.home_currency import chosen_or_default
from invoicing.invoices.lines import draft_invoices, store_items
from invoicing.invoices.tax import Taxed, tax_rows_on
from invoicing.models import Allocation, Charge, Credit, Invoice, Letterhead
from invoicing.models.invoice import tax_fields
from invoicing.numbers.counters import take_numbers
from invoicing.payment_links import payment_links
from invoicing.product import Due, product_of
from invoicing.values import Draft
from ledger.posting import lock_open_month, post
from ledger.rates import CurrencyDay, load_rates


def unissued_invoices(
    account: Account, drafts: Sequence[Draft], *, on: date, context: Context, **origin: object
) -> list[Invoice]:
    """Return the invoices that the drafts would become, neither stored nor numbered."""
    letterhead_id, home_code = _current_company()
    invoices = [
        unissued_invoice(account, draft, letterhead_id=letterhead_id, on=on, context=context, **origin)
        for draft in drafts
    ]
    if taxed := [invoice for invoice in invoices if invoice.tax]:
        home, wanted = chosen_or_default(home_code), CurrencyDay(account.currency_code, on)
        if rate := load_rates(home, [wanted]).found.get(wanted):  # The home currency costs no statement.
            for invoice in taxed:
                invoice.home_code, invoice.exchange_rate = home.code, rate.value
    return invoices


def current_letterhead_id() -> UUID | None:
    return _current_company()[0]


def _current_company() -> tuple[UUID | None, str]:
    return next(iter(_newest_letterhead()), (None, ""))


@compiled
def _newest_letterhead() -> QuerySet[Any, Any]:
    return Letterhead.newest_first().values_list("id", "home_currency")[:1]


def unissued_invoice(account: Account, draft: Draft, *, on: date, context: Context, **more: object) -> Invoice:
    taxes = tax_rows_on(draft.subtotal, account)
    total = Taxed.of(draft.subtotal, taxes).total
    invoice = Invoice(
        account=account,
        series=product_of(account).series(on).name,
        issued_on=on,
        due_on=on + timedelta(days=account.payment_terms_days),
        cycle_start=draft.cycle[0],
        cycle_end=draft.cycle[1],
        periods=[str(period) for period in draft.periods],
        customer_name=account.name,
        customer_external_id=account.printed_external_id,
        customer_address=account.address,
        customer_email=account.email,
        customer_tax_id=account.tax_id,
        customer_postal_address=postal._asdict() if (postal := account.postal_address) else None,
        customer_electronic_address=electronic._asdict() if (electronic := account.electronic_address) else None,
        buyer_reference=account.buyer_reference,
        e_invoice_format=account.e_invoice_format,
        language=account.language,
        tax_treatment=account.tax_treatment,
        currency_code=account.currency_code,
        subtotal=draft.subtotal,
        tax_note=account.tax_note,
        total=total,
        credit_at_issue=ZERO,
        paid=ZERO,
        remaining=total,
        paid_on=None if draft.subtotal else on,
        **tax_fields(taxes),
        **more,
        **context.created,
    )
    invoice.items = draft.lines
    return invoice


def pay_from_credit(
    account: Account, invoices: Sequence[Invoice], *, expected: Sequence[Credit] = (), on: date, context: Context
) -> list[Allocation]:
    """Pay new invoices from the oldest credit first, in memory. A preview adds the credit that is `expected`."""
    claims = {invoice: invoice.remaining for invoice in invoices}
    credits = unspent_credits(account)
    unspent = unspent_by_day(credits) if credits and on < context.today else {}
    allocations = []
    for share in share_out([*credits, *expected], claims):
        day = on
        if timeline := unspent.get(share.credit.id):  # On that day it may have been paying another invoice.
            day = timeline.holds_from(share.amount, start=on)
            timeline.add(day, -share.amount)
        allocations += apply_shares([share], on=day, context=context)
    for invoice in invoices:
        invoice.credit_at_issue = invoice.paid
    return allocations


def record_and_issue(
    account: Account, due: Due, drafts: Sequence[Draft], *, on: date, context: Context, **origin: object
) -> list[Invoice]:
    """Record what is due, issue the drafts, and pay them from credit. `origin` sets fields, such as `run`."""
    if drafts or due.repriced:
        lock_open_month(on)
    due.mark_recorded()  # It locks sums, so it comes before the credit notes below take their number counter.
    if due.repriced:
        cancel_repriced(account, due, on=on, context=context)
    billed = {line.charge.id for draft in drafts for line in draft.lines}
    store_charges(account, due, invoiced=billed, context=context)
    if not drafts:
        return []
    if waited := billed - {charge.id for charge in due.charges}:
        Charge.objects.filter(id__in=waited).update(is_invoiced=True)

    invoices = unissued_invoices(account, drafts, on=on, context=context, **origin)
    allocations = pay_from_credit(account, invoices, on=on, context=context)
    if not product_of(account).has_payment_rules:  # What such rules allow today says nothing of later.
        links = payment_links(invoices)
        for invoice in invoices:
            invoice.printed_payment_url = links.get(invoice.id, "")
    store_items(Invoice.objects.bulk_create(invoices))

    series = product_of(account).series(on)
    for invoice, sequence in zip(invoices, take_numbers(series, len(invoices)), strict=True):
        invoice.sequence, invoice.number = sequence, series.number(sequence)
        invoice.save(update_fields=["sequence", "number"])
    store(allocations)  # After numbering, so that the audit trail can name their invoices.
    post(*map(postings.of_invoice, invoices), *map(postings.of_allocation, allocations), context=context)
    publish(*map(invoice_generated, invoices), *invoices_paid(invoices), context=context)
    INVOICES.record(len(invoices), product=account.kind)
    return invoices


def invoice_if_unscheduled(account: Account, *, context: Context) -> None:
    """Invoice an account's waiting charges now, if its product is not billed by runs."""
    if not product_of(account).is_scheduled and (charges := uninvoiced(account, Due())):
        record_and_issue(account, Due(), draft_invoices(account, [charges]), on=context.today, context=context)
