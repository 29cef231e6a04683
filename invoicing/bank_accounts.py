"""The company's bank accounts: one for each currency in which customers pay to another than the general one."""

from collections.abc import Iterable, Mapping

from core.errors import Refused
from core.money import is_currency
from invoicing.values import BankAccount


def read_bank_account(given: Mapping[str, str]) -> dict[str, str]:
    """Check the fields of a `BankAccount`, and return them as they are stored: codes in capitals, with no spaces."""
    from stdnum import bic, iban  # Slow to import.
    from stdnum.exceptions import ValidationError

    account = BankAccount(**given)
    if not is_currency(currency := account.currency.upper()):
        raise Refused(f"{account.currency!r} is not an ISO 4217 code, such as EUR.", field="currency")
    if not (account.iban or account.details):
        raise Refused(f"The account in {currency} needs an IBAN, or other details.", field="iban")
    try:
        # A country's own check may look the bank up in a list, which lacks new banks.
        number = account.iban and iban.validate(account.iban, check_country=False)
    except ValidationError:
        raise Refused(f"{account.iban!r} is not a valid IBAN. Look for a mistyped digit.", field="iban") from None
    if account.bic and not bic.is_valid(account.bic):
        raise Refused(f"{account.bic!r} is not a BIC, which has 8 or 11 letters and digits.", field="bic")
    return BankAccount(currency, number, bic.compact(account.bic), account.details)._asdict()


def read_bank_accounts(given: Iterable[Mapping[str, str]]) -> list[dict[str, str]]:
    accounts: dict[str, dict[str, str]] = {}
    for account in map(read_bank_account, given):
        if accounts.setdefault(account["currency"], account) is not account:
            message = f"Two bank accounts are in {account['currency']}. An invoice shows only one, so keep one."
            raise Refused(message, field="bank_accounts")
    return list(accounts.values())
