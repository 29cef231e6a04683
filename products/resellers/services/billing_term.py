"""Changing how many months a reseller pays at once."""

from functools import partial
from typing import Unpack
from uuid import UUID

from django.db import transaction
from django.db.models import Max

from approvals.changes import Change, Term
from approvals.gate import approvable, propose
from core.calendar import Month
from core.context import Context
from core.db.transactions import rolled_back_if, service
from core.errors import Refused
from invoicing.corrections.effect import Effect
from pricing.kinds import PriceType, TermLength
from pricing.models import BillingTerm
from products.resellers.billing.contract_loading import load_terms_of
from products.resellers.billing.paying_ahead import BillingTerms
from products.resellers.billing.scope import Scope
from products.resellers.corrections.contract_change import AlreadyCharged, ChangeOptions, changing_contract
from products.resellers.following import follow_terms
from products.resellers.models import Reseller
from products.resellers.subscriptions import lock_reseller


@service
@approvable("term.set", "Change a billing term")
def set_billing_term(
    *, account_id: UUID, length: str, from_month: Month, context: Context, **options: Unpack[ChangeOptions]
) -> Effect:
    """Start terms of this length with a month. They replace any change that was set for then or later."""
    reseller, length = lock_reseller(account_id), TermLength(length)
    terms = load_terms_of([reseller.id])[reseller.id]
    first, last = terms.term_of(from_month)
    if first != from_month:
        month = last.next
        if not options.get("apply_to_charged"):
            month = _earliest_allowed(reseller, terms, length, after=from_month, context=context)
        message = f"{from_month} is within the term from {first} through {last}, and a change starts where a term ends."
        raise Refused(f"{message} The earliest month allowed is {month}.", field="from_month")
    is_last = all(month <= from_month for month, _ in terms.changes)
    if is_last and last == first.plus(length.months - 1):
        return Effect(options.get("dry_run", False))
    try:
        with rolled_back_if(options.get("dry_run", False)):  # The gate cannot see that a savepoint was rolled back.
            return _store(reseller, length, from_month, context=context, **options)
    except AlreadyCharged as refusal:
        month = _earliest_allowed(reseller, terms, length, after=from_month, context=context)
        advice = f"The earliest month allowed is {month}."
        raise AlreadyCharged(refusal.month, field="from_month", advice=advice) from None


@transaction.atomic
def _store(
    reseller: Reseller, length: TermLength, from_month: Month, *, context: Context, **options: Unpack[ChangeOptions]
) -> Effect:
    term = BillingTerm(account=reseller, length=length.value, from_month=from_month, **context.created)
    later = BillingTerm.objects.filter(account=reseller, cancelled_at=None, from_month__gte=from_month)
    with changing_contract(reseller, term, since=from_month, context=context, **options) as effect:
        replaced = ", ".join(map(str, later.order_by("from_month")))
        later.update(cancelled_at=context.at)
        term.save(force_insert=True)
        reseller.refresh_from_db()  # An attempt at another month may have been rolled back.
        follow_terms(reseller, since=from_month, context=context)
        propose(partial(_for_approval, term, replaced), context=context)
    return effect


def _earliest_allowed(
    reseller: Reseller, terms: BillingTerms, length: TermLength, *, after: Month, context: Context
) -> Month:
    """Go back, term by term, from the first one with nothing charged, for as long as the change would be accepted."""
    charged = Scope(account=reseller).charges(PriceType.SUBSCRIPTION).aggregate(last=Max("period"))["last"]
    month = terms.term_of(max(after, charged or after, Month.of(context.today).previous)).last.next
    while (earlier := terms.term_of(month.previous).first) > after:
        reseller.refresh_from_db()  # An attempt that was rolled back may have moved its end.
        try:
            _store(reseller, length, earlier, dry_run=True, context=context)
        except AlreadyCharged:
            break
        month = earlier
    return month


def _for_approval(term: BillingTerm, replaced: str) -> Change:
    terms = [
        Term.of("term", "Billing term", term.length),
        Term.of("from", "From", str(term.from_month)),
        Term.of("replaces", "Replaces", replaced),
    ]
    return Change(table="Billing terms", record_id=term.id, account=term.account, terms=terms, is_price=True)
