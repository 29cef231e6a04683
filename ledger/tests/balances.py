from django.db import connection
from django.db.models import Sum

from ledger.models import EntryLine


def balances():
    """Run the checks due at commit, and return the balances that are not zero. Debits are positive."""
    connection.check_constraints()
    return {
        key: total for key, total in EntryLine.objects.values_list("ledger_account").annotate(Sum("amount")) if total
    }
