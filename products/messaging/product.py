from collections.abc import Sequence
from datetime import date

from accounts.models import Account
from core.calendar import Month
from core.verification import Check
from invoicing.billing_days import bills_usage
from invoicing.facts import ChargeFacts
from invoicing.product import Due, Product
from products.messaging import charge_checks, verification
from products.messaging.charges import uncharged_messages
from products.messaging.models import KIND


class MessagingProduct(Product):
    kind = KIND

    def find_due(self, account: Account, *, on: date, for_run: bool) -> Due:
        return Due() if for_run and not bills_usage(on) else uncharged_messages(account, before=Month.of(on))

    def group(self, account: Account, charges: Sequence[ChargeFacts], *, on: date) -> list[list[ChargeFacts]]:
        return [list(charges)] if charges and bills_usage(on) else []

    def checks(self) -> Sequence[Check]:
        return [*verification.CHECKS, *charge_checks.CHECKS]
