"""Bringing in what an earlier system's customers owed or held, with the same statements for one as for a thousand."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.db.models import F

from accounts.locking import lock_accounts, unknown_account
from accounts.models import Account
from accounts.parties import TaxTreatment
from approvals.gate import exempt
from core.context import Context
from core.db.bulk import InArray, update_rows
from core.db.transactions import service
from core.errors import Conflict, Refused
from core.money import ZERO
from invoicing import postings
from invoicing.charges.wordings import BalanceBroughtForward, InvoiceBroughtForward
from invoicing.credit.allocate import Share, apply_shares
from invoicing.invoices.issue import current_letterhead_id, unissued_invoice
from invoicing.invoices.lines import store_items
from invoicing.invoices.tax import tax_rows_behind
from invoicing.models import Allocation, Charge, Credit, Invoice, OpeningCredit
from invoicing.models.invoice import tax_fields
from invoicing.numbers.counters import skip_imported_numbers
from invoicing.values import ChargeType, draft_invoice, flat_charge
from ledger.posting import check_open, lock_first_open_day, post


class OpeningBalance(NamedTuple):
    """An earlier system's invoice, or credit if `remaining` is negative. `total` includes `tax`.

    What was settled there comes in as opening credit that pays the invoice. So a total of 120 with 70 remaining is an
    invoice of 120 and credit of 50, and a later credit note or void gives the 50 back as it would a payment.
    """

    account_id: UUID
    number: str
    issued_on: date
    remaining: Decimal
    total: Decimal | None = None
    tax: Decimal | None = None
    due_on: date | None = None
    key: str = ""  # For its charge, so that a product can recognise it.
    wording: str = ""  # Its charge's, where a product has its own.
    text: str = ""

    @property
    def invoiced(self) -> Decimal:
        return max(self.remaining if self.total is None else self.total, ZERO)

    @property
    def credit(self) -> Decimal:
        return self.invoiced - self.remaining


@service
def import_opening_balances(*, balances: Sequence[OpeningBalance], context: Context) -> list[bool | Refused]:
    """Return for each balance whether it was new, or why it was refused. The others are stored all the same.

    Each keeps its number, posts to opening balances, tax included, and causes no event or mail.
    """
    accounts = lock_accounts({each.account_id for each in balances})
    first_open_day = lock_first_open_day(date.min)
    numbers = {each.number for each in balances}
    skip_imported_numbers(numbers, context=context)  # It locks the counters, so nobody takes the numbers meanwhile.
    known, ours = _stored(numbers)
    results: list[bool | Refused] = []
    new = []
    for balance in balances:
        try:
            if balance.account_id not in accounts:
                raise unknown_account(balance.account_id)
            _check(balance, accounts[balance.account_id], context=context)
            if balance.number in ours:
                raise Conflict(
                    f"Duebook has issued an invoice with the number {balance.number} itself.", field="number"
                )
            if earlier := known.get(balance.number):
                _check_repeat(balance, earlier)
            elif balance.issued_on < first_open_day:
                check_open(balance.issued_on, field="issued_on")
        except Refused as refusal:
            results.append(refusal)
            continue
        results.append(not earlier)
        if not earlier:
            usual_due_on = balance.issued_on + timedelta(days=accounts[balance.account_id].payment_terms_days)
            known[balance.number] = balance._replace(due_on=balance.due_on or usual_due_on)
            new.append(balance)
    _store(new, accounts, context=context)
    return results


def _check(balance: OpeningBalance, account: Account, *, context: Context) -> None:
    _, number, issued_on, remaining, total, tax, due_on, *_ = balance
    if not 0 < len(number) <= 100:
        raise Refused("An invoice number has from 1 to 100 characters.", field="number")
    context.day_or_today(issued_on, field="issued_on")
    if due_on and due_on < issued_on:
        raise Refused(f"The due date {due_on} is before the invoice date {issued_on}.", field="due_on")
    for field, amount in {"remaining": remaining, "total": total, "tax": tax}.items():
        if amount:
            account.currency.check_payable(abs(amount), field=field)
    if not balance.invoiced and not balance.credit:
        advice = "Give its total to keep it as history, or leave it out." if total is None else "Leave it out."
        raise Refused(f"Nothing remains on this invoice. {advice}", field="remaining")
    show = account.currency.format
    if total is None:
        if tax:
            raise Refused("Give the invoice's total too, so that the tax's share of it is known.", field="total")
    elif remaining > max(total, ZERO) or remaining < total < 0:
        raise Refused(f"{show(remaining)} cannot remain of a total of {show(total)}.", field="remaining")
    elif tax and not (total and 0 < tax / total <= Decimal("0.5")):
        raise Refused(f"{show(tax)} cannot be the tax in {show(total)}: a rate is from 0 to 100%.", field="tax")


def _stored(numbers: Collection[str]) -> tuple[dict[str, OpeningBalance], set[str]]:
    """Return the balances that were brought in under these numbers, and the numbers that Duebook issued."""
    credits = OpeningCredit.objects.filter(InArray(F("number"), numbers)).values_list(
        "credit__account", "number", "credit__received_on", "credit__amount"
    )
    known = {number: OpeningBalance(id, number, on, -amount) for id, number, on, amount in credits}
    invoices = Invoice.objects.filter(InArray(F("number"), numbers)).exclude(number="")  # As its index does.
    ours = set()
    for id, number, series, on, due_on, total, tax in invoices.values_list(
        "account", "number", "series", "issued_on", "due_on", "total", "tax"
    ):
        if series:
            ours.add(number)
        else:
            remaining = total + known[number].remaining if number in known else total
            known[number] = OpeningBalance(id, number, on, remaining, total, tax, due_on)
    return known, ours


def _check_repeat(balance: OpeningBalance, earlier: OpeningBalance) -> None:
    """What a repeat leaves out is not compared, and nor is what credit does not keep."""
    given = [balance.account_id, balance.issued_on, balance.remaining]
    is_same = given == [earlier.account_id, earlier.issued_on, earlier.remaining] and (
        balance.total is None or balance.invoiced == earlier.invoiced
    )
    if earlier.invoiced:
        is_same &= balance.tax in (None, earlier.tax or ZERO) and balance.due_on in (None, earlier.due_on)
    if not is_same:
        message = f"{balance.number} was brought in before, with another account, date or amount."
        raise Conflict(message, field="number")


def _store(balances: Sequence[OpeningBalance], accounts: dict[UUID, Account], *, context: Context) -> None:
    letterhead_id = current_letterhead_id()
    invoices = {
        each.number: _invoice(each, accounts[each.account_id], letterhead_id, context=context)
        for each in balances
        if each.invoiced
    }
    openings = [_opening_credit(each, context=context) for each in balances if each.credit]
    allocations = []
    for opening in openings:
        if invoice := invoices.get(opening.number):
            share = Share(opening.credit, invoice, min(opening.credit.amount, invoice.total))
            reason = "Settled in the earlier system."
            allocations += apply_shares([share], on=invoice.issued_on, reason=reason, context=context)
            invoice.credit_at_issue = invoice.paid

    Charge.objects.bulk_create(
        Charge(**each.items[0].charge._asdict(), account=each.account, is_invoiced=True, created_at=context.at)
        for each in invoices.values()
    )
    store_items(Invoice.objects.bulk_create(invoices.values()))
    for number, invoice in invoices.items():  # An invoice with a number takes no more lines.
        invoice.number = number
    update_rows(invoices.values(), ["number"])
    Credit.objects.bulk_create(each.credit for each in openings)
    OpeningCredit.objects.bulk_create(openings)
    Allocation.objects.bulk_create(allocations)

    with exempt():  # Credit that only pays its own invoice gives nothing away.
        post(
            *map(postings.of_invoice, invoices.values()),
            *(postings.of_opening_credit(each) for each in openings if not each.credit.remaining),
            context=context,
        )
    post(
        *(postings.of_opening_credit(each) for each in openings if each.credit.remaining),
        *map(postings.of_allocation, allocations),
        context=context,
    )


def _invoice(balance: OpeningBalance, account: Account, letterhead_id: UUID | None, *, context: Context) -> Invoice:
    on, total, tax, currency = balance.issued_on, balance.invoiced, balance.tax or ZERO, account.currency
    usual = BalanceBroughtForward if balance.total is None else InvoiceBroughtForward
    wording, text = (balance.wording, balance.text) if balance.wording else (usual.key, balance.number)
    charge = flat_charge(ChargeType.OPENING_BALANCE, text, total - tax, on=on, wording=wording)._replace(
        key=balance.key
    )
    draft = draft_invoice([charge], names={}, currency=currency)
    invoice = unissued_invoice(account, draft, letterhead_id=letterhead_id, on=on, context=context)
    invoice.series, invoice.due_on = "", balance.due_on or invoice.due_on
    invoice.total, invoice.remaining = total, total
    invoice.tax_treatment, invoice.tax_note = TaxTreatment.STANDARD, ""  # Today's may not have held then.
    for field, value in tax_fields(tax_rows_behind(tax, net=total - tax, account=account)).items():
        setattr(invoice, field, value)
    return invoice


def _opening_credit(balance: OpeningBalance, *, context: Context) -> OpeningCredit:
    credit = Credit(
        account_id=balance.account_id,
        received_on=balance.issued_on,
        amount=balance.credit,
        remaining=balance.credit,
        **context.created,
    )
    return OpeningCredit(credit=credit, number=balance.number, **context.created)


def open_new_accounts(balances: Sequence[OpeningBalance], *, context: Context) -> None:
    """Bring in the checked balances of accounts that this transaction has opened."""
    for result in import_opening_balances(balances=balances, context=context) if balances else ():
        if isinstance(result, Refused):
            raise result


def opening_number(account: Account) -> str:
    """Return the number for an account's whole balance, which had no document of its own."""
    return f"OPENING-{account.id}"


def with_whole_balance(accounts: Collection[Account]) -> set[UUID]:
    """Return the ids of those accounts that were brought in under their `opening_number`."""
    known, _ = _stored([opening_number(each) for each in accounts])
    return {each.account_id for each in known.values()}
