from datetime import date
from decimal import Decimal
from uuid import UUID

from accounts.models import Account
from approvals.gate import exempt
from core.context import Context
from core.db.transactions import service
from core.errors import Conflict
from core.money import Currency
from ledger.posting import lock_first_open_day, post
from payments import postings
from payments.models import CardFee


@service
@exempt()
def record_card_fee(
    *, reference: str, amount: Decimal, currency_code: str, account_id: UUID | None, on: date, context: Context
) -> CardFee | None:
    """Post Stripe's fee to bank charges, once for each reference, on its day or the first open one.

    A negative fee was given back. Stripe charges in the currency that it settles in: if that is not the account's, the
    entry has no account.
    """
    if not amount:
        return None
    currency = Currency(currency_code)
    currency.check_payable(abs(amount), field="amount")
    account = Account.objects.filter(id=account_id, currency_code=currency_code).first() if account_id else None
    new = {"account": account, "amount": amount, "currency_code": currency_code, "charged_on": lock_first_open_day(on)}
    fee, is_new = CardFee.objects.get_or_create(reference=reference, defaults=new | context.created)
    if is_new:
        post(postings.of_card_fee(fee), context=context)
    elif (fee.amount, fee.currency_code) != (amount, currency_code):
        first = Currency(fee.currency_code).format(fee.amount)
        message = f"{reference!r} is the reference of a fee of {first}, not of {currency.format(amount)}."
        raise Conflict(message, field="reference", code="DUPLICATE_REFERENCE")
    return fee
