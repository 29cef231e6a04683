"""The chart of accounts. Finance can give each ledger account the code that its accounting system uses."""

from typing import NamedTuple

from ledger.charge_types import CHARGE_TYPES

CASH = "Cash"
CARD_CLEARING = "CardClearing"  # What Stripe has collected and not yet paid out.
RECEIVABLES = "Receivables"
CUSTOMER_CREDIT = "CustomerCredit"
TAX_PAYABLE = "TaxPayable"
ONE_TAX = "TaxPayable:"  # Followed by the name of a tax: its part of tax payable.
OPENING_BALANCES = "OpeningBalances"
BAD_DEBT = "BadDebt"
BANK_CHARGES = "BankCharges"
# Only Stripe's conversions are posted here, a side in each currency. The month's entry nets them, and adds the rest.
EXCHANGE_DIFFERENCES = "ExchangeDifferences"
# Nothing is posted to these two. They appear only in a month's entry for the general ledger.
DEFERRED_REVENUE = "DeferredRevenue"
ACCRUED_REVENUE = "AccruedRevenue"
REVENUE = "Revenue:"  # Followed by a kind of charge.


class LedgerAccount(NamedTuple):
    key: str
    code: str
    name: str
    # What finance has set, or else blank.
    own_code: str = ""
    quickbooks_name: str = ""
    quickbooks_customer: str = ""
    xero_tax_rate: str = ""


_ACCOUNTS = [
    LedgerAccount(CASH, "1000", "Cash"),
    LedgerAccount(CARD_CLEARING, "1100", "Card clearing"),
    LedgerAccount(RECEIVABLES, "1200", "Receivables"),
    LedgerAccount(ACCRUED_REVENUE, "1300", "Accrued revenue"),
    LedgerAccount(CUSTOMER_CREDIT, "2100", "Customer credit"),
    LedgerAccount(TAX_PAYABLE, "2200", "Tax payable"),
    LedgerAccount(DEFERRED_REVENUE, "2300", "Deferred revenue"),
    LedgerAccount(OPENING_BALANCES, "3000", "Opening balances"),
    *(
        LedgerAccount(REVENUE + each.name, each.revenue_code, f"Revenue: {each.revenue_name or each.label}")
        for each in CHARGE_TYPES.values()
        if each.revenue_code
    ),
    LedgerAccount(BAD_DEBT, "6000", "Bad debt"),
    LedgerAccount(BANK_CHARGES, "6100", "Bank charges"),
    LedgerAccount(EXCHANGE_DIFFERENCES, "7000", "Exchange differences"),
]
CHART = {account.key: account for account in sorted(_ACCOUNTS, key=lambda account: account.code)}


class Chart(dict[str, LedgerAccount]):
    """The ledger accounts by key. A tax has the code and QuickBooks name of tax payable, until it is given its own."""

    def __missing__(self, key: str) -> LedgerAccount:
        if not key.startswith(ONE_TAX):
            raise KeyError(key)
        whole = self[TAX_PAYABLE]
        return whole._replace(key=key, name=f"{whole.name}: {key.removeprefix(ONE_TAX)}", xero_tax_rate="")

    def of_line(self, ledger_account: str, tax_name: str) -> LedgerAccount:
        return self[ONE_TAX + tax_name if tax_name else ledger_account]


def revenue_of(charge_type: str) -> str:
    """Return the ledger account that a charge is credited to. An opening balance was earned in an earlier system."""
    return OPENING_BALANCES if charge_type == "OpeningBalance" else CHART[REVENUE + charge_type].key
