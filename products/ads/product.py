from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from accounts.models import Account
from core.calendar import Month
from core.errors import Refused
from core.money import ZERO
from core.verification import Check
from invoicing.billing_days import bills_usage
from invoicing.facts import ChargeFacts, Line
from invoicing.product import Due, Product, Series
from products.ads.balances import with_funds
from products.ads.invoices import by_campaign
from products.ads.models import KIND
from products.ads.spend import uncharged_spend
from products.ads.verification import CHECKS


class AdsProduct(Product):
    kind = KIND

    def find_due(self, account: Account, *, on: date, for_run: bool) -> Due:
        """Only a run finds any: a correction asks too, but spend that it cancels is never charged anew."""
        if not for_run or not bills_usage(on):
            return Due()
        return uncharged_spend(account, end=Month.of(on).previous.last_day)

    def find_due_between(self, account: Account, *, start: date, end: date, on: date) -> Due:
        """Take the spend of those days, and of each month that is billed on one of them. The rest stays exact."""
        first = Month.of(start) if start.day == 1 else Month.of(start).next
        start = first.previous.first_day if first.first_day <= end else start
        return uncharged_spend(account, start=start, end=min(end, on))

    def group(self, account: Account, charges: Sequence[ChargeFacts], *, on: date) -> list[list[ChargeFacts]]:
        return [list(charges)] if charges and bills_usage(on) else []

    def series(self, on: date) -> Series:
        return Series(f"INV-{on:%Y%m%d}", digits=8)

    def printed(self, lines: Sequence[Line]) -> Sequence[Line]:
        return by_campaign(lines)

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
