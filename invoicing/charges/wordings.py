"""The wording of the charges that invoicing itself makes."""

from django.utils.translation import gettext

from core.money import Currency
from invoicing.values import ChargeFacts
from invoicing.wording import Wording


class BalanceBroughtForward(Wording):
    """Its `text` is the earlier system's number."""

    key = "balance_of"

    def english(self, charge: ChargeFacts) -> str:
        return f"Balance of {charge.text}, brought forward"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        return gettext("Balance of %(number)s, brought forward") % {"number": charge.text}


class InvoiceBroughtForward(Wording):
    """Its `text` is the earlier system's number."""

    key = "earlier_invoice"

    def english(self, charge: ChargeFacts) -> str:
        return f"Invoice {charge.text}, brought forward"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        return gettext("Invoice %(number)s, brought forward") % {"number": charge.text}


class CreditedTwice(Wording):
    key = "credited_twice"

    def english(self, charge: ChargeFacts) -> str:
        return f"Credited twice on {charge.argument('invoice')}, by {charge.argument('note')}"

    def printed(self, charge: ChargeFacts, currency: Currency) -> str:
        return gettext("Credited twice on %(invoice)s, by %(note)s") % {
            name: charge.argument(name) for name in ("invoice", "note")
        }


WORDINGS = [BalanceBroughtForward(), InvoiceBroughtForward(), CreditedTwice()]
