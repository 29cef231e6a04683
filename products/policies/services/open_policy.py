from datetime import date, datetime, timedelta
from decimal import Decimal

from core.calendar import Month, day_of
from core.context import Context
from core.db.transactions import lock_name, service
from core.errors import Refused
from core.ids import new_id
from core.money import ZERO
from events.outbox import publish
from invoicing.covers import MAX_MONTHS
from products.policies import events
from products.policies.models import CURRENCY, DEFAULT_TERM, KIND, Policy, PremiumChange
from products.policies.premiums import check_premium

MAX_DAYS_BACK = 90
# An id may contain a slash, but with one of these endings its URL would match another route.
_ENDINGS = ("/", "/premium", "/activate", "/suspend", "/close", "/billing-cycle")


@service
def open_policy(
    *,
    external_id: str = "",
    customer_id: str,
    policy_number: str,
    name: str,
    premium: Decimal,
    billing_cycle: str,
    effective_at: datetime,
    term_months: int = DEFAULT_TERM,
    context: Context,
) -> Policy:
    """Open a pending account. If the id exists, return its account and ignore the other arguments."""
    id = new_id()
    external_id = external_id or str(id)
    lock_openings(shared=True)
    lock_name(f"policy {external_id}")
    if repeat := Policy.objects.filter(external_id=external_id).first():
        return repeat
    policy = new_policy(
        id=id,
        external_id=external_id,
        customer_id=customer_id,
        policy_number=policy_number,
        name=name,
        premium=premium,
        billing_cycle=billing_cycle,
        effective_at=effective_at,
        term_months=term_months,
        context=context,
    )
    if (day := day_of(effective_at)) < (earliest := context.today - timedelta(days=MAX_DAYS_BACK)):
        message = f"{day} is more than {MAX_DAYS_BACK} days in the past. Give {earliest} or a later day."
        raise Refused(message, field="effective_at", code="INVALID_EFFECTIVE_DATE")
    lock_customer(customer_id)
    if Policy.objects.filter(customer_id=customer_id, policy_number=policy_number).exists():
        raise duplicate_number(policy)

    policy.save(force_insert=True)
    PremiumChange.objects.create(policy=policy, old=ZERO, new=premium, reason="Opened", **context.created)
    publish(events.created(policy), context=context)
    return policy


def new_policy(*, external_id: str, premium: Decimal, context: Context, **more: object) -> Policy:
    """Check a policy by itself, and return it unsaved."""
    if external_id.endswith(_ENDINGS) or not external_id.isprintable():
        message = f"{external_id!r} cannot be used in a URL. Use printable characters, and end in none of {_ENDINGS}."
        raise Refused(message, field="external_id")
    check_premium(premium)
    policy = Policy(
        kind=KIND,
        external_id=external_id,
        currency_code=CURRENCY.code,
        gets_reminders=False,
        premium=premium,
        changed_at=context.at,
        **more,
        **context.created,
    )
    _check_term(policy.term_months, first=Month.of(day_of(policy.effective_at)))
    return policy


def _check_term(months: int, *, first: Month) -> None:
    if not 1 <= months <= MAX_MONTHS:
        raise Refused(f"A term is from 1 to {MAX_MONTHS} months, not {months}.", field="term_months")
    if months > Month.of(date.max).months_since(first):
        raise Refused(f"{months} months from {first} pass the calendar's end. Check the year.", field="effective_at")


def duplicate_number(policy: Policy) -> Refused:
    message = f"The policy number {policy.policy_number} already exists for the customer {policy.customer_id}."
    return Refused(message, field="policy_number", code="DUPLICATE_POLICY_NUMBER")


def lock_openings(*, shared: bool = False) -> None:
    """An import has too many ids and customers to lock each, so it keeps everyone else from opening a policy."""
    lock_name("opening policies", shared=shared)


def lock_customer(customer_id: str) -> None:
    """Keep a customer from getting another policy until this transaction ends. Take it before any account."""
    lock_name(f"policy customer {customer_id}")
