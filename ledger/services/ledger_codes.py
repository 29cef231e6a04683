from collections.abc import Mapping

from accounts.models import Account
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from ledger.chart import CHART, ONE_TAX, RECEIVABLES, TAX_PAYABLE, Chart, LedgerAccount
from ledger.models import EntryLine, LedgerCode

SET_ONCE = {"quickbooks_customer": RECEIVABLES, "xero_tax_rate": TAX_PAYABLE}  # And the account that holds each.


def chart_of_accounts() -> Chart:
    """Return the chart by key, with finance's own codes and names."""
    chart = Chart(CHART)
    for key, code, name, customer, tax_rate in sorted(LedgerCode.objects.values_list()):  # A tax follows tax payable.
        if key in CHART or key.startswith(ONE_TAX):
            usual = chart[key]
            chart[key] = usual._replace(
                code=code or usual.code,
                own_code=code or usual.own_code,
                quickbooks_name=name or usual.quickbooks_name,
                quickbooks_customer=customer,
                xero_tax_rate=tax_rate,
            )
    return chart


def ledger_accounts() -> list[LedgerAccount]:
    """List the chart, and then each named tax that an account has, that was posted, or that has a code."""
    taxed = Account.objects.exclude(tax_rate=None).values_list("tax_name", "tax_parts").distinct()
    names = {part["name"] for name, parts in taxed for part in parts or [{"name": name}]}
    names.update(EntryLine.objects.exclude(tax_name="").values_list("tax_name", flat=True).distinct())
    chart = chart_of_accounts()
    taxes = {ONE_TAX + name for name in names if name} | chart.keys() - CHART.keys()
    return [chart[key] for key in [*CHART, *sorted(taxes)]]


@service
def set_ledger_accounts(*, changes: Mapping[str, Mapping[str, str]], context: Context) -> None:
    """Set fields of `LedgerCode`, by key. They apply to every later export, of past entries too.

    Accounts may share a code or a name.
    """
    keys = [account.key for account in ledger_accounts()]
    for key, values in sorted(changes.items()):
        if key not in keys:
            raise Refused(f"There is no ledger account {key!r}. Choose from {', '.join(keys)}.", field="key")
        if not values:
            raise Refused("Give a code, or a name to set.", field="code")
        for field, holder in SET_ONCE.items():
            if values.get(field) and key != holder:
                raise Refused(f"There is one for the whole entry. Set it on {holder}.", field=field)
        LedgerCode.objects.update_or_create(key=key, defaults=values)
