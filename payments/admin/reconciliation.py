"""What the reconciliation page shows: each open entry beside its candidates, and the entries settled last."""

from dataclasses import dataclass
from typing import Any

from django.core.paginator import Paginator
from django.db.models import F
from django.http import HttpRequest

from core.admin.actions import Action
from core.admin.attempts import may
from core.admin.columns import url_of
from payments.admin.settling import Assign, Dismiss, Link, Split, TakeBack, Undo
from payments.matching.facts import Candidate, Step, Verdict
from payments.models import BankDecision, BankEntry, EntryState
from payments.reconciling import verdicts_on

PER_PAGE = 25


@dataclass(frozen=True)
class Button:
    """With `sends` it posts at once. Without, it leads to the action's form."""

    title: str
    action: type[Action]
    entry: BankEntry
    sends: dict[str, object] | None = None
    is_primary: bool = False

    @property
    def url(self) -> str:
        return self.action.url(self.entry)


def reconciliation(request: HttpRequest) -> dict[str, Any]:
    waiting = BankEntry.objects.filter(state=EntryState.OPEN).order_by("booked_on", "bank_reference", "id")
    page = Paginator(waiting, PER_PAGE).get_page(request.GET.get("page"))
    entries = list(page)
    standing = BankDecision.objects.filter(turn=F("entry__turn")).exclude(state=EntryState.OPEN)
    return {
        "title": "Reconciliation",
        "page": page,
        "cards": [_card(request, *each) for each in zip(entries, verdicts_on(entries), strict=True)],
        "settled": [
            _about(each.entry) | {"decision": each, "buttons": _allowed(request, Button("Undo", Undo, each.entry))}
            for each in standing.select_related("entry", "payment__account").order_by("-created_at", "-id")[:10]
        ],
    }


def _about(entry: BankEntry) -> dict[str, object]:
    return {"entry": entry, "url": url_of(entry), "amount": entry.currency.format(entry.amount)}


def _allowed(request: HttpRequest, *buttons: Button) -> list[Button]:
    return [each for each in buttons if may(request, each.action) and each.action.suits(each.entry)]


def _card(request: HttpRequest, entry: BankEntry, verdict: Verdict) -> dict[str, object]:
    forms = {"Assign": Assign, "Split": Split, "Link": Link, "Choose a payment": TakeBack}
    buttons = [Button(f"{title}…", action, entry) for title, action in forms.items()]
    return _about(entry) | {
        "doubts": [*filter(None, [entry.problem]), *verdict.doubts],
        "buttons": _allowed(request, *buttons, Button("Dismiss", Dismiss, entry, {})),
        "candidates": [
            {
                "name": each.customer.name,
                "reasons": each.reasons,
                "effect": _effect(entry, each),
                "buttons": _allowed(request, _confirm(entry, each, is_primary=not rank)),
            }
            for rank, each in enumerate(verdict.candidates)
        ],
    }


def _effect(entry: BankEntry, candidate: Candidate) -> str:
    if candidate.step != Step.PAY:
        return (
            "Records nothing new"
            if candidate.step == Step.LINK
            else "Reverses the payment, and opens its invoices again"
        )
    if not candidate.shares:
        return "Pays the oldest invoices, and any rest becomes credit"
    parts = [f"{entry.currency.figure(share)} to {bill.number}" for bill, share in candidate.shares]
    if rest := entry.amount - sum(share for _, share in candidate.shares):
        parts.append(f"{entry.currency.figure(rest)} to credit")
    return ", ".join(parts)


def _confirm(entry: BankEntry, candidate: Candidate, *, is_primary: bool) -> Button:
    if candidate.receipt:
        title, action = ("Link", Link) if candidate.step == Step.LINK else ("Reverse", TakeBack)
        return Button(title, action, entry, {"payment_id": candidate.receipt.id}, is_primary)
    sends: dict[str, object] = {f"to_{bill.id}": f"{share:f}" for bill, share in candidate.shares}
    sends |= {"account_id": candidate.customer.id} | ({"is_other_money": "on"} if candidate.has_look_alike else {})
    title = "Record as another payment" if candidate.has_look_alike else "Confirm"
    return Button(title, Split if candidate.shares else Assign, entry, sends, is_primary)
