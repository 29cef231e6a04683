"""The chart of accounts. Finance can give each ledger account the code that its accounting system uses."""

from typing import NamedTuple

CASH = "Cash"
RECEIVABLES = "Receivables"
CUSTOMER_CREDIT = "CustomerCredit"
TAX_PAYABLE = "TaxPayable"
OPENING_BALANCES = "OpeningBalances"
BAD_DEBT = "BadDebt"
BANK_CHARGES = "BankCharges"
REVENUE = "Revenue:"  # Followed by a kind of charge.


class LedgerAccount(NamedTuple):
    key: str
    code: str
    name: str


CHART = {
    account.key: account
    for account in [
        LedgerAccount(CASH, "1000", "Cash"),
        LedgerAccount(RECEIVABLES, "1200", "Receivables"),
        LedgerAccount(CUSTOMER_CREDIT, "2100", "Customer credit"),
        LedgerAccount(TAX_PAYABLE, "2200", "Tax payable"),
        LedgerAccount(OPENING_BALANCES, "3000", "Opening balances"),
        LedgerAccount(f"{REVENUE}Setup", "4000", "Revenue: setup fees"),
        LedgerAccount(f"{REVENUE}MonthlySubscription", "4100", "Revenue: subscriptions"),
        LedgerAccount(f"{REVENUE}UsageBasedCharges", "4200", "Revenue: usage"),
        LedgerAccount(f"{REVENUE}AdSpend", "4300", "Revenue: advertising"),
        LedgerAccount(f"{REVENUE}Premium", "4400", "Revenue: premiums"),
        LedgerAccount(f"{REVENUE}Messages", "4500", "Revenue: messages"),
        LedgerAccount(f"{REVENUE}OneOff", "4900", "Revenue: one-off charges"),
        LedgerAccount(BAD_DEBT, "6000", "Bad debt"),
        LedgerAccount(BANK_CHARGES, "6100", "Bank charges"),
    ]
}


def revenue_of(charge_type: str) -> str:
    """An earlier system has already earned what is brought forward from it."""
    return OPENING_BALANCES if charge_type == "OpeningBalance" else CHART[REVENUE + charge_type].key
