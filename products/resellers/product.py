from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet

from accounts.models import Account
from core.calendar import Month
from core.context import Context
from core.db.compiled import compiled
from core.verification import Check
from invoicing.explanation import Step
from invoicing.models import Invoice
from invoicing.product import Due, Product
from invoicing.runs.billing_days import bills_usage
from invoicing.values import ChargeFacts, ChargeType, DraftLine
from pricing.models import Price
from products.resellers.billing.cursor import mark_for_recalculation
from products.resellers.billing.due import find_due, find_due_between
from products.resellers.corrections.recalculate import Item
from products.resellers.explain import explain
from products.resellers.models import KIND, Grouping, Reseller
from products.resellers.printing import first_month_notes, join_equal_months
from products.resellers.verification import verify_charges
from usage.verification import SUMS_EQUAL_ROWS

_IN_ARREARS = (ChargeType.USAGE, ChargeType.TOP_UP)


class ResellerProduct(Product):
    kind = KIND

    def find_due(self, account: Account, *, on: date, for_run: bool) -> Due:
        return find_due(account, on=on, with_usage=not for_run or bills_usage(on))

    def find_due_between(self, account: Account, *, start: date, end: date, on: date) -> Due:
        return find_due_between(account, start=start, end=end, on=on)

    def reopen(self, account: Account, charges: Sequence[ChargeFacts], *, context: Context) -> None:
        items = [Item.of(charge) for charge in charges]
        # A setup fee is owed in the month of the dealer's onboarding day, which may have been corrected since.
        dealers = account.dealers.filter(id__in=[item.dealer_id for item in items if item.type == ChargeType.SETUP])
        items += [Item(ChargeType.SETUP, each.id, None, Month.of(each.onboarded_on)) for each in dealers]
        mark_for_recalculation(account.id, items)

    def group(self, account: Account, charges: Sequence[ChargeFacts], *, on: date) -> list[list[ChargeFacts]]:
        usage = [charge for charge in charges if charge.type in _IN_ARREARS and bills_usage(on)]
        fees = [charge for charge in charges if charge.type not in _IN_ARREARS]
        renewals = [charge for charge in fees if _is_renewal(charge)]
        beginnings = [charge for charge in fees if not _is_renewal(charge)]
        is_separate = (Grouping.SEPARATE,) in _grouping(account)
        groups = [beginnings, usage, renewals] if is_separate else [beginnings + usage + renewals]
        return [group for group in groups if group]

    def printed(self, lines: Sequence[DraftLine]) -> Sequence[DraftLine]:
        return join_equal_months(lines)

    def explain(self, account: Account, charge: ChargeFacts) -> Iterable[Step]:
        prices = Price.objects.select_related("source", "price_list")
        return explain(charge, prices.get(id=charge.price_id) if charge.price_id else None, account.currency)

    def mail_notes(self, invoice: Invoice) -> Sequence[str]:
        return first_month_notes(invoice)

    def checks(self) -> Sequence[Check]:
        return SUMS_EQUAL_ROWS

    def recalculate_and_compare(self, account: Account) -> Iterable[str]:
        return verify_charges(account)


@compiled
def _grouping(account: Account) -> QuerySet[Any, Any]:
    return Reseller.objects.filter(account_ptr=account).values_list("invoice_grouping")


def _is_renewal(charge: ChargeFacts) -> bool:
    return charge.type == ChargeType.SUBSCRIPTION and charge.billing_day == charge.due_from
