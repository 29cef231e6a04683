from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from accounts.models import Account
from core.calendar import Month
from core.errors import Refused
from core.money import ZERO
from core.verification import Check
from invoicing.billing_days import MID_MONTH
from invoicing.facts import ChargeFacts
from invoicing.product import Due, Product, Series
from products.ads.balances import with_funds
from products.ads.models import KIND
from products.ads.spend import uncharged_spend
from products.ads.verification import CHECKS


class AdsProduct(Product):
    kind = KIND

    def find_due(self, account: Account, *, on: date, for_run: bool) -> Due:
        if not for_run:
            return uncharged_spend(account, end=on)
        return Due() if on.day == MID_MONTH else uncharged_spend(account, end=Month.of(on).previous.last_day)

    def group(self, account: Account, charges: Sequence[ChargeFacts], *, on: date) -> list[list[ChargeFacts]]:
        return [list(charges)] if charges and on.day != MID_MONTH else []

    def series(self, on: date) -> Series:
        return Series(f"INV-{on:%Y%m%d}", digits=8)

    def check_refund(self, account: Account, amount: Decimal) -> None:
        if amount > (free := max(ZERO, with_funds().get(pk=account.id).funds)):
            show = account.currency.format
            message = f"{show(amount)} exceeds the {show(free)} that {account} has not spent. Refund less."
            raise Refused(message, field="amount", code="EXCEEDS_CREDIT")

    def check_one_off(self, account: Account, amount: Decimal) -> None:
        if amount > (available := with_funds().get(pk=account.id).available):
            show = account.currency.format
            message = f"{show(amount)} exceeds the {show(available)} that {account} may still spend."
            raise Refused(f"{message} Add funds, or raise its credit limit.", field="amount")

    def checks(self) -> Sequence[Check]:
        return CHECKS
