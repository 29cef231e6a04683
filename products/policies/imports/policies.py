"""Policies, with what an earlier system was paid for each. A policy is identified by its account id."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from uuid import UUID

from django.db.models import F, OuterRef, QuerySet, Subquery

from accounts.bulk import update_accounts
from core.api import fields
from core.db.bulk import InArray
from core.tables.fields import ColumnType
from imports.columns import api_column
from imports.job import ImportKind, ImportRow, Job, batches
from imports.repeats import changed_details, check_same
from products.policies.api.accounts import NewPolicyAccountSerializer
from products.policies.balances import check_not_closed
from products.policies.models import CURRENCY, Cycle, Policy, PremiumChange, Status
from products.policies.services.move_in import move_in, moving_policy
from products.policies.services.open_policy import duplicate_number, lock_openings

_FIXED = ("customer_id", "policy_number", "paid_earlier", "effective_at", "status", "billing_cycle", "term_months")


class _StatusName(fields.Enum):
    """By name only, as a cycle is: the earlier system's numbers may count from 0 or from 1."""

    def __init__(self) -> None:
        super().__init__(Status.values)
        self.spellings = {name.lower(): name for name in Status.values}


class _MovedInSerializer(NewPolicyAccountSerializer):
    totalPaid = fields.Amount(source="paid_earlier", decimals=2)
    status = _StatusName()


_api = partial(api_column, _MovedInSerializer(), required=True)


def _import(job: Job) -> None:
    lines = list(job.read(currency_of=lambda row: CURRENCY.code))
    lock_openings()
    job.lock(_named_by(lines).values_list("pk", flat=True))
    for batch in batches(lines):
        _store(job, batch)
    for given in {line.arguments["external_id"]: line.arguments for line in lines}.values():
        job.add_up("Premiums", given["premium"], CURRENCY)
        job.add_up("Paid", given["paid_earlier"], CURRENCY)


def _named_by(lines: Sequence[ImportRow]) -> QuerySet[Policy]:
    ids = [line.arguments["external_id"] for line in lines]
    return Policy.objects.filter(InArray(F("external_id"), ids)).exclude(external_id="")  # As its index does.


def _store(job: Job, lines: Sequence[ImportRow]) -> None:
    first = PremiumChange.objects.filter(policy=OuterRef("pk")).order_by("created_at", "id").values("new")[:1]
    found = _named_by(lines).annotate(first_premium=Subquery(first))
    known: dict[str, tuple[Policy, Decimal]] = {policy.external_id: (policy, policy.first_premium) for policy in found}
    alike = {f"{name}__in": {line.arguments[name] for line in lines} for name in ("customer_id", "policy_number")}
    numbers = set(Policy.objects.filter(**alike).values_list("customer_id", "policy_number"))
    new: list[Policy] = []
    changed: dict[UUID, Policy] = {}

    def store(line: ImportRow) -> bool:
        given = line.arguments
        if given["external_id"] in known:
            policy, premium = known[given["external_id"]]
            stored = {name: getattr(policy, name) for name in _FIXED} | {"premium": premium}
            check_same(f"The policy {policy}", stored=stored, given=given)
            if policy.id not in job.accounts:  # An earlier row has added it.
                check_same(f"The policy {policy}", stored={"name": policy.name}, given=given)
            elif changes := changed_details(job, line, policy, stored={"name": policy.name}):
                check_not_closed(policy)
                vars(policy).update(changes, changed_at=job.context.at)
                changed[policy.id] = policy
            return False
        given.setdefault("billing_cycle", Cycle.MONTHLY.value)
        policy = moving_policy(**given, context=job.context)
        if (policy.customer_id, policy.policy_number) in numbers:
            raise duplicate_number(policy)
        numbers.add((policy.customer_id, policy.policy_number))
        known[policy.external_id] = policy, policy.premium
        new.append(policy)
        job.show_default(line.number, _CYCLE, policy.billing_cycle)
        job.show_default(line.number, _TERM, policy.term_months)
        job.warn(line.number, _warnings(policy))
        return True

    job.store(lines, store)
    move_in(new, context=job.context)
    update_accounts(changed.values(), ["name", "changed_at"])


def _warnings(policy: Policy) -> list[str]:
    owed = policy.premium - policy.paid_earlier
    if owed < 0:
        return [f"{policy} has paid {CURRENCY.format(-owed)} more than its premium, and holds that as credit."]
    if owed and policy.status == Status.CLOSED:
        return [f"{policy} is closed, and still owes {CURRENCY.format(owed)}. Finance can credit it or write it off."]
    return []


_CYCLE = _api("billingCycle", "billing cycle", ColumnType.TEXT, required=False)
_TERM = _api("termMonths", "term months", ColumnType.INTEGER, required=False)

KIND = ImportKind(
    name="policies",
    label="Policies",
    permission="policies.add_policy",
    update_permission="policies.change_policy",
    work=_import,
    columns=[
        _api("accountId", "account id", ColumnType.TEXT),
        _api("customerId", "customer id", ColumnType.TEXT),
        _api("policyNumber", "policy number", ColumnType.TEXT),
        _api("policyHolderName", "holder name", ColumnType.TEXT),
        _api("currentPremiumOwed", "premium", ColumnType.MONEY),
        _api("totalPaid", "total paid", ColumnType.MONEY),
        _api("effectiveDate", "effective date", ColumnType.INSTANT),
        _api("status", "status", ColumnType.TEXT),
        _CYCLE,
        _TERM,
    ],
    example={
        "account id": "ACC-12345",
        "customer id": "CUST-67890",
        "policy number": "POL-2025-001",
        "holder name": "Harbour Bakery",
        "premium": "1200.00",
        "total paid": "300.00",
        "effective date": "2025-06-01",
        "status": "Active",
        "billing cycle": "Quarterly",
        "term months": "12",
    },
)
