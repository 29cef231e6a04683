"""What a reseller reads of its charges: months paid ahead as one line, and first months in the invoice's mail."""

from collections.abc import Sequence
from copy import copy
from datetime import date
from uuid import UUID

from django.db.models import F
from django.utils.translation import gettext, ngettext

from core.calendar import ONE_DAY
from core.language import write_day, write_money, write_number
from invoicing.invoices.lines import load_items
from invoicing.models import Invoice
from invoicing.values import ChargeType, DraftLine
from products.resellers.wordings import english_month

MOST_MAILED = 20


def join_equal_months(lines: Sequence[DraftLine]) -> list[DraftLine]:
    """Print as one line a subscription's equal months that follow one another and fell due on the same day.

    A year at 60 is "Base subscription - January 2027 to December 2027", 12 x 60.00.
    """
    runs: list[list[DraftLine]] = []
    latest: dict[object, list[DraftLine]] = {}
    for line in lines:
        terms = _terms_of_whole_month(line)
        if (run := latest.get(terms)) and run[-1].charge.period.next == line.charge.period:
            run.append(line)
            continue
        runs.append([line])
        if terms:
            latest[terms] = runs[-1]
    return [_joined(run) if len(run) > 1 else run[0] for run in runs]


def _terms_of_whole_month(line: DraftLine) -> object:
    """A prorated month, or one with something deducted, stays on its own."""
    charge = line.charge
    if charge.type != ChargeType.SUBSCRIPTION or charge.base_quantity > 1 or charge.argument("deducted"):
        return None
    if charge.unit_price and charge.list_amount != line.currency.round(charge.unit_price):  # An earlier release's.
        return None
    figures = charge.unit_price, charge.amount, charge.discount_amount, charge.printed_discount
    return charge.dealer_id, charge.source_id, charge.due_from, figures


def _joined(run: Sequence[DraftLine]) -> DraftLine:
    first, last, months = run[0].charge, run[-1].charge, len(run)
    whole = first._replace(
        text=first.text if first.wording else f"{first.text} to {english_month(last.period)}",
        quantity=months,
        amount=first.amount * months,
        discount_amount=first.discount_amount * months,
        service_end=last.service_end,
    )
    return run[0]._replace(charge=whole)


def first_month_notes(invoice: Invoice) -> list[str]:
    """Say which dealer added what, on which day, and what its first month costs."""
    firsts = copy(invoice)  # The caller's `items` stay as they are.
    # Only a first month is billed after it has begun.
    load_items([firsts], charge__type=ChargeType.SUBSCRIPTION, charge__billing_day__gt=F("charge__service_start"))
    lines = [line for line in firsts.items if not line.charge.due_on]
    if not lines:
        return []
    shown, left_out = lines[:MOST_MAILED], lines[MOST_MAILED:]
    dealers = invoice.account.dealers.filter(id__in=[line.charge.dealer_id for line in shown])
    trials: dict[UUID | None, date | None] = dict(dealers.values_list("id", "trial_ends_on"))
    notes = [
        _first_month(line, follows_trial=trials.get(line.charge.dealer_id) == line.charge.service_start - ONE_DAY)
        for line in shown
    ]
    more = gettext("And %(count)s more, which the invoice lists.") % {"count": write_number(len(left_out))}
    return [*notes, more] if left_out else notes


def _first_month(line: DraftLine, *, follows_trial: bool) -> str:
    charge = line.charge
    days = charge.period.days_from(charge.service_start)
    if follows_trial:
        event = gettext("Dealer %(dealer)s pays for %(what)s from %(day)s, after its trial")
    else:
        event = gettext("Dealer %(dealer)s added %(what)s on %(day)s")
    if days < charge.period.length:
        cost = ngettext(
            "Prorated charge for %(days)s day: %(amount)s", "Prorated charge for %(days)s days: %(amount)s", days
        )
    else:
        cost = gettext("Charge for %(days)s days: %(amount)s")
    return f"{event} - {cost}" % {
        "dealer": line.printed_dealer,
        "what": line.source_name or gettext("the base subscription"),
        "day": write_day(charge.service_start),
        "days": days,
        "amount": write_money(charge.amount, line.currency),
    }
