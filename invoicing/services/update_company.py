"""Changing some of the company's details. A new bank account redirects customers' money, so it may need approval."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from approvals.changes import Change, Term
from approvals.gate import approvable, counts_money, propose
from core.context import Context
from core.db.transactions import lock_name, service
from core.errors import Refused
from invoicing.bank_accounts import read_bank_accounts
from invoicing.home_currency import read_home_currency
from invoicing.models import Letterhead
from invoicing.services.set_letterhead import set_letterhead

_BANK = ("bank_details", "bank_accounts")


def lock_company() -> Letterhead:
    """Return the details in use, which are unsaved if there are none yet."""
    lock_name("company details")
    return Letterhead.current()


@service
def update_company(*, context: Context, **details: Any) -> Letterhead:
    """Change the `logo` or any of `Letterhead.DETAILS`, and keep the rest. If nothing differs, nothing is stored."""
    current = lock_company()
    if "bank_accounts" in details:
        details["bank_accounts"] = read_bank_accounts(details["bank_accounts"])
    if "home_currency" in details:
        details["home_currency"] = read_home_currency(details["home_currency"])
    changes = {name: value for name, value in details.items() if value != getattr(current, name)}
    if changes.keys() & _BANK and counts_money():
        if "logo" in changes:
            raise Refused("New bank details need approval. Change the logo by itself.", field="logo")
        return change_bank_details(**changes, context=context)
    return _store(current, changes, context) if changes or current._state.adding else current


@service
@approvable("company.change_bank", "Change the company's bank details")
def change_bank_details(*, context: Context, **changes: Any) -> Letterhead:
    """A request holds only what was changed, so its approval undoes nothing that was changed meanwhile."""
    current = lock_company()
    company = _store(current, changes, context)
    terms = [_term(name, company) for name in Letterhead.DETAILS if name in changes]
    terms += [_term(name, current, prefix="old ") for name in _BANK if name in changes]
    change = Change(table="Company details", record_id=company.id, account=None, terms=terms, redirects_money=True)
    propose(lambda: change, context=context)
    return company


def _store(current: Letterhead, changes: Mapping[str, Any], context: Context) -> Letterhead:
    kept: dict[str, Any] = {name: getattr(current, name) for name in Letterhead.DETAILS} | {"logo": bytes(current.logo)}
    if not current._state.adding:  # This call may have begun before the one whose lock it waited for.
        context = replace(context, at=max(context.at, current.created_at + timedelta(microseconds=1)))
    return set_letterhead(**kept | dict(changes), context=context)


def _term(name: str, company: Letterhead, *, prefix: str = "") -> Term:
    words = company.in_words(name)
    return Term.of(prefix + name, (prefix + name.replace("_", " ")).capitalize(), words)
