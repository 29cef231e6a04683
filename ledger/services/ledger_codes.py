from collections.abc import Mapping

from accounts.models import Account
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from ledger.chart import CHART, ONE_TAX, Chart, LedgerAccount
from ledger.models import EntryLine, LedgerCode


def chart_of_accounts() -> Chart:
    """Return the chart by key, with finance's own codes."""
    chart = Chart(CHART)
    for key, code in LedgerCode.objects.values_list("key", "code"):
        if key in CHART or key.startswith(ONE_TAX):
            chart[key] = chart[key]._replace(code=code)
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
def set_ledger_codes(*, codes: Mapping[str, str], context: Context) -> None:
    """Set codes by key. They apply to every later export, of past entries too. Accounts may share one."""
    keys = [account.key for account in ledger_accounts()]
    for key, code in sorted(codes.items()):
        if key not in keys:
            raise Refused(f"There is no ledger account {key!r}. Choose from {', '.join(keys)}.", field="key")
        LedgerCode.objects.update_or_create(key=key, defaults={"code": code})
