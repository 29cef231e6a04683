from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from uuid import UUID

from django.db.models import F

from accounts.models import Account
from core.calendar import Month, day_of
from core.context import Context
from core.db.bulk import InArray
from core.errors import Refused, passes
from core.verification import Check
from events.outbox import publish
from events.services.retry_parked import retry_waiting
from invoicing.covers import Covers
from invoicing.models import Invoice
from invoicing.product import Product
from invoicing.values import ChargeFacts
from products.policies import events
from products.policies.apps import PREMIUM
from products.policies.balances import with_balances
from products.policies.funds import awaited_payment
from products.policies.models import CURRENCY, KIND, Policy, Status
from products.policies.premiums import charge_again
from products.policies.verification import CHECKS
from products.policies.wordings import BilledAgain, CreditedTwice

MINIMUM_PAYMENT = Decimal(1)


class PolicyProduct(Product):
    kind = KIND
    is_mailed = False
    is_scheduled = False
    frees_references = False
    has_payment_rules = True
    nets_credits = True
    spread_type = PREMIUM

    def reopen(self, account: Account, charges: Sequence[ChargeFacts], *, context: Context) -> None:
        wording = BilledAgain if charges else CreditedTwice
        charge_again(Policy.objects.get(id=account.id), wording=wording.key, context=context)

    def covered_months(self, account_ids: Collection[UUID]) -> dict[UUID, Covers]:
        """An increase or a decrease changes the premium of the whole term, so it covers the same months."""
        policies, terms = Policy.objects.filter(InArray(F("pk"), list(account_ids))), {}
        for id, effective_at, months in policies.values_list("pk", "effective_at", "term_months"):
            first = Month.of(day_of(effective_at))
            terms[id] = Covers(first, first.plus(months - 1))
        return terms

    def takes_payments(self, account: Account) -> bool:
        policy = with_balances().get(id=account.id)
        return policy.status == Status.ACTIVE and policy.outstanding >= MINIMUM_PAYMENT

    def yet_to_start(self, account_ids: Collection[UUID]) -> Iterable[UUID]:
        return Policy.objects.filter(pk__in=account_ids, status=Status.PENDING).values_list("pk", flat=True)

    def check_payment(self, account: Account, amount: Decimal) -> None:
        self._check_payment(with_balances().get(id=account.id), amount)

    def payable(self, invoices: Sequence[Invoice]) -> list[Invoice]:
        policies = {each.id: each for each in with_balances().filter(id__in={each.account_id for each in invoices})}
        return [each for each in invoices if passes(self._check_payment, policies[each.account_id], each.remaining)]

    def _check_payment(self, policy: Policy, amount: Decimal) -> None:
        show = CURRENCY.format
        if amount <= 0:
            message = f"The amount must be greater than zero, not {show(amount)}."
            raise Refused(message, field="amount", code="INVALID_AMOUNT")
        if amount < MINIMUM_PAYMENT:
            message = f"{show(amount)} is below the minimum payment of {show(MINIMUM_PAYMENT)}."
            raise Refused(message, field="amount", code="AMOUNT_BELOW_MINIMUM")
        if policy.status != Status.ACTIVE:
            message = f"The status of {policy.external_id} is {policy.status}. Only an active account takes payments."
            raise Refused(message, code="INVALID_ACCOUNT_STATUS")
        if amount > policy.outstanding:
            message = f"{show(amount)} exceeds the outstanding balance of {show(policy.outstanding)}."
            raise Refused(message, field="amount", code="PAYMENT_EXCEEDS_BALANCE")

    def announce_payment(self, account: Account, amount: Decimal, *, reference: str, context: Context) -> None:
        policy = with_balances().get(id=account.id)
        publish(events.payment_received(policy, amount, reference=reference), context=context)
        retry_waiting(waits_for=awaited_payment(policy.customer_id, reference), context=context)

    def check_one_off(self, account: Account, amount: Decimal) -> None:
        raise Refused("A policy is billed nothing but its premium. Raise the premium.")

    def checks(self) -> Sequence[Check]:
        return CHECKS
