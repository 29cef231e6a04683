"""The reconciliation page: each open entry beside its candidate matches, and the most recently settled entries."""

from dataclasses import dataclass
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Sign
from django.http import HttpRequest

from core.admin.actions import Action
from core.admin.columns import url_of
from core.admin.run_action import has_permission
from ledger.models import EntryKind
from payments.admin.bank.entry_actions import Assign, Copy, Dismiss, Link, RecordPayout, Split, TakeBack, Undo
from payments.bank.cash import unlinked_cash_lines
from payments.bank.load_for_matching import match_entries
from payments.matching.duplicates import CLEARS_WITHIN
from payments.matching.values import Candidate, Likelihood, MatchAction, MatchResult, MovementType
from payments.models import BankDecision, BankEntry, BankLink, EntryState
from payments.services.settle_entry import corrected_by

PER_PAGE = 25


@dataclass(frozen=True)
class Button:
    """With `sends`, the button posts those values at once. Otherwise it opens the action's form."""

    title: str
    action: type[Action]
    entry: BankEntry
    sends: dict[str, object] | None = None
    is_primary: bool = False

    @property
    def url(self) -> str:
        return self.action.url(self.entry)


def waiting() -> QuerySet[BankEntry]:
    """Return open and retracted entries, and ignored outgoing ones that may match an unlinked refund or reversal."""
    paid_out = unlinked_cash_lines().filter(
        entry__kind__in=[EntryKind.REFUND, EntryKind.REVERSAL],
        amount=OuterRef("amount"),
        entry__account__currency_code=OuterRef("currency_code"),
        entry__posted_on__range=(OuterRef("booked_on") - CLEARS_WITHIN, OuterRef("booked_on") + CLEARS_WITHIN),
    )
    return BankEntry.objects.filter(BankEntry.WAITING | Q(Exists(paid_out), state=EntryState.IGNORED))


def reconciliation_context(request: HttpRequest) -> dict[str, Any]:
    # A payment comes before its return, and a correction after the entry that it corrects.
    order = "is_correction", "booked_on", Sign("amount").desc(), "created_at", "bank_reference", "id"
    page = Paginator(waiting().order_by(*order).select_related("statement"), PER_PAGE).get_page(request.GET.get("page"))
    entries = list(page)
    decisions = BankDecision.objects.filter(turn=F("entry__turn")).exclude(state=EntryState.OPEN)
    links = BankLink.objects.filter(BankLink.CURRENT, entry=OuterRef("entry"))
    decisions = decisions.annotate(account=Subquery(links.values("posting__account__name")[:1]))
    return {
        "title": "Reconciliation",
        "page": page,
        "cards": [_card(request, *each) for each in zip(entries, match_entries(entries), strict=True)],
        "settled": [
            _about(each.entry) | {"decision": each, "buttons": _allowed(request, Button("Undo", Undo, each.entry))}
            for each in decisions.select_related("entry").order_by("-created_at", "-id")[:10]
        ],
    }


def _about(entry: BankEntry) -> dict[str, object]:
    return {"entry": entry, "url": url_of(entry), "amount": entry.currency.format(entry.amount)}


def _allowed(request: HttpRequest, *buttons: Button) -> list[Button]:
    return [each for each in buttons if has_permission(request, each.action) and each.action.applies_to(each.entry)]


def _card(request: HttpRequest, entry: BankEntry, result: MatchResult) -> dict[str, object]:
    if entry.retracted_by_id:
        effect = "Takes it out of the books."
        if entry.state == EntryState.LINKED:
            effect += " Money that it was only linked to stays: reverse that if it never came."
        undo = _allowed(request, Button("Undo", Undo, entry, {}, is_primary=True))
        return _about(entry) | {"candidates": [{"name": "Taken back by the bank", "effect": effect, "buttons": undo}]}
    if wrong := corrected_by(entry):
        return _about(entry) | {"doubts": [f"This corrects the entry of {wrong}. Undo that one first."]}
    forms: dict[str, type[Action]] = {"Assign": Assign, "Split": Split, "Link": Link, "Copy": Copy}
    if result.is_payout:
        del forms["Assign"], forms["Split"]
    elif entry.amount < 0 or entry.is_return:
        forms["Reverse"] = TakeBack
    buttons = [Button(f"{title}…", action, entry) for title, action in forms.items()]
    return _about(entry) | {
        "doubts": [*filter(None, [entry.problem]), *result.doubts],
        "buttons": _allowed(request, *buttons, Button("Dismiss", Dismiss, entry, {})),
        "candidates": [
            {
                "name": each.customer.name if each.customer else "Another bank entry" if each.original else "Stripe",
                "reasons": each.reasons,
                "effect": _effect(entry, each),
                "buttons": _allowed(request, _confirm(entry, each, is_first=not rank)),
            }
            for rank, each in enumerate(result.candidates)
        ],
    }


def _effect(entry: BankEntry, candidate: Candidate) -> str:
    figure = entry.currency.figure
    if candidate.action == MatchAction.COPY:
        return "If this is the same transfer, it counts once"
    if candidate.action == MatchAction.PAYOUT:
        way = "card clearing to cash" if entry.amount > 0 else "cash to card clearing"
        return f"Moves it from {way}, and pays no invoice"
    if cash := candidate.movement:
        charge = f", and posts {figure(candidate.charge)} to bank charges" if candidate.charge else ""
        if candidate.action == MatchAction.LINK:
            return f"Records no new {cash.kind}{charge}"
        what = "opens its invoices again" if cash.kind == MovementType.PAYMENT else "gives the credit back"
        return f"Reverses the {cash.kind}, {what}{charge}"
    fee = f", with a bank fee of {figure(entry.fee)}" if entry.fee else ""
    if not candidate.allocations:
        return f"Pays the oldest invoices, and any rest becomes credit{fee}"
    parts = [f"{figure(share)} to {invoice.number}" for invoice, share in candidate.allocations]
    if rest := entry.amount + entry.fee - sum(share for _, share in candidate.allocations):
        parts.append(f"{figure(rest)} to credit")
    return ", ".join(parts) + fee


def _confirm(entry: BankEntry, candidate: Candidate, *, is_first: bool) -> Button:
    is_primary = is_first and candidate.likelihood == Likelihood.LIKELY
    if candidate.original:
        return Button("Same transfer", Copy, entry, {"original_id": candidate.original.id}, is_primary)
    if candidate.action == MatchAction.PAYOUT:
        if candidate.may_be_duplicate:
            return Button("Record as another payout", RecordPayout, entry, {"is_other_money": "on"})
        return Button("Record the payout", RecordPayout, entry, {}, is_primary)
    if cash := candidate.movement:
        charge = {"bank_charge": f"{entry.currency.exact(candidate.charge):f}"} if candidate.charge else {}
        if candidate.action == MatchAction.LINK:
            title, more = ("Link instead", {"takes_over": "on"}) if cash.is_linked else ("Link", {})
            return Button(title, Link, entry, {"posting_ids": cash.posting_id, **charge, **more}, is_primary)
        return Button("Reverse…", TakeBack, entry, {"document_id": cash.id, **charge}, is_primary)
    assert candidate.customer
    sends: dict[str, object] = {f"to_{invoice.id}": f"{share:f}" for invoice, share in candidate.allocations}
    sends |= {"account_id": candidate.customer.id} | ({"is_other_money": "on"} if candidate.may_be_duplicate else {})
    title = "Record as another payment" if candidate.may_be_duplicate else "Confirm"
    return Button(title, Split if candidate.allocations else Assign, entry, sends, is_primary)
