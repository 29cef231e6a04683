"""One example of each common mistake in real books, and its correction."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from accounts.models import Account
from core.calendar import start_of
from core.context import Context
from invoicing.models import Invoice
from invoicing.services.add_one_off_charge import add_one_off_charge
from invoicing.services.dispute_invoice import set_dispute
from invoicing.services.issue_credit_note import issue_credit_note
from invoicing.services.void_invoice import void_invoice
from payments.models import PaymentMethod
from payments.services.record_payment import record_payment
from payments.services.refund_credit import refund_credit
from payments.services.reverse_payment import reverse_payment
from pricing.kinds import PriceType
from pricing.tiers import Tier, TierMode, Tiers
from product_kit.demo import Timetable
from products.resellers.services.correct_price import correct_price
from products.resellers.services.prices import add_price


def plan_corrections(timetable: Timetable, resellers: Sequence[Account]) -> None:
    _, blue_ridge, lakeshore, sunbelt, redwood, prairie, thames, gruenwald, *_ = resellers
    day = timetable.day
    tiers = Tiers(TierMode.GRADUATED, (Tier(500, Decimal("0.10")), Tier(None, Decimal("0.08"))))
    starts_at = start_of(day(3, 1))
    timetable.add(
        day(2, 20), add_price, account_id=blue_ridge.id, type=PriceType.PER_RECORD, tiers=tiers, starts_at=starts_at
    )
    timetable.add(
        day(3, 20), add_one_off_charge, account_id=blue_ridge.id, description="Training day", amount=Decimal(450)
    )
    support: dict[str, Any] = {"description": "Premium support, one year", "amount": Decimal(1800)}
    year = timetable.months[2], timetable.months[2].plus(11)
    timetable.add(day(2, 6), add_one_off_charge, account_id=blue_ridge.id, **support, covers=year)
    timetable.add(day(2, 3), _correct_setup_fee, account=lakeshore)
    timetable.add(day(5, 20), _write_off_oldest, account=sunbelt)
    timetable.add(day(1, 14), _refund_overpayment, account=redwood)
    timetable.add(day(5, 6), _dispute_latest, account=prairie)
    timetable.add(day(4, 3), _credit_an_outage, account=thames)
    timetable.add(day(5, 4), _pay_from_abroad, account=thames)
    timetable.add(day(3, 2), _reissue_latest, account=gruenwald)
    timetable.add(day(4, 14), _bounce_latest, account=blue_ridge)


def _latest(account: Account) -> Invoice:
    return account.invoices.order_by(*Invoice.NEWEST_FIRST)[0]


def _correct_setup_fee(*, account: Account, context: Context) -> None:
    price = account.prices.get(type=PriceType.SETUP)
    correct_price(price_id=price.id, amount=Decimal(80), reason="The contract says 80.00", context=context)


def _write_off_oldest(*, account: Account, context: Context) -> None:
    invoice = account.invoices.filter(remaining__gt=0).order_by(*Invoice.OLDEST_FIRST)[0]
    reason = "No answer to three reminders"
    issue_credit_note(
        invoice_id=invoice.id, amount=invoice.remaining, reason=reason, is_write_off=True, context=context
    )


def _refund_overpayment(*, account: Account, context: Context) -> None:
    refund_credit(account_id=account.id, amount=Decimal(50), method=PaymentMethod.BANK_TRANSFER, context=context)


def _dispute_latest(*, account: Account, context: Context) -> None:
    set_dispute(invoice_id=_latest(account).id, is_disputed=True, reason="They count fewer records", context=context)


def _credit_an_outage(*, account: Account, context: Context) -> None:
    issue_credit_note(
        invoice_id=_latest(account).id,
        amount=Decimal(60),
        reason="They threatened to leave over the outage",
        customer_note="For two days without service. We are sorry.",
        context=context,
    )


def _pay_from_abroad(*, account: Account, context: Context) -> None:
    fee = Decimal(25)
    amount = _latest(account).remaining - fee
    record_payment(
        account_id=account.id, amount=amount, bank_fee=fee, method=PaymentMethod.BANK_TRANSFER, context=context
    )


def _reissue_latest(*, account: Account, context: Context) -> None:
    void_invoice(
        invoice_id=_latest(account).id, reason="The customer asked for a new copy", reissue=True, context=context
    )


def _bounce_latest(*, account: Account, context: Context) -> None:
    reverse_payment(payment_id=account.payments.latest("paid_at").id, reason="Returned by the bank", context=context)
