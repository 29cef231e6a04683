"""The wording of the one charge that payments make."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext

from core.language import write_day, write_money
from core.money import Currency
from invoicing.values import ChargeFacts
from invoicing.wording import Wording, english_figure


class RefundOwedAgain(Wording):
    key = "clawback"

    def english(self, charge: ChargeFacts) -> str:
        payment = (
            f"{english_figure(charge.argument('paid'))} {charge.argument('currency')} on {charge.argument('paid_on')}"
        )
        return f"Refund of {charge.argument('refunded_on')}, owed again: the payment of {payment} was reversed"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        return gettext("Refund of %(refunded_on)s, owed again: the payment of %(paid)s on %(paid_on)s was reversed") % {
            "refunded_on": write_day(date.fromisoformat(charge.argument("refunded_on"))),
            "paid": write_money(Decimal(charge.argument("paid")), currency),
            "paid_on": write_day(date.fromisoformat(charge.argument("paid_on"))),
        }
