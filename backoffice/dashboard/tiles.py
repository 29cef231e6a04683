"""The home page's tiles: counts of the work that waits for a person, each with a link to it."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from accounts.models import Account
from approvals.models import Request, State
from backoffice.dashboard.missing_details import missing_details_tiles
from backoffice.monitor.health import recently_stopped
from core.admin.columns import url_of_list
from core.storage.disk_space import find_shortage
from events.models import Delivery, DeliveryState, Parked, ParkedState
from events.problems import KEEPS_FAILING, MISSED, problem_filter
from invoicing.admin.corrections.earlier_credits import UNDECIDED
from invoicing.admin.queries import UNANSWERED
from invoicing.admin.unallocated_credit import COULD_PAY, credit_could_pay
from invoicing.mail.answers import ANSWER_MAIL
from invoicing.mail.changed_details import CHANGED_DETAILS_MAIL
from invoicing.mail.documents import DOCUMENT_MAIL
from invoicing.mail.voids import VOID_MAIL
from invoicing.models import EarlierCredit, Invoice, InvoiceQuery, Run
from invoicing.runs.failures import unresolved_failures
from payments.admin.bank.likely_duplicates import OPEN
from payments.admin.refunds import NEEDS_ATTENTION
from payments.models import BankEntry, CardRefund, Collection, LikelyDuplicate, Refund
from payments.reminders import REMINDER_MAIL
from product_kit.hooks import Tile, all_hooks

_MAIL = [DOCUMENT_MAIL.name, VOID_MAIL.name, ANSWER_MAIL.name, REMINDER_MAIL.name, CHANGED_DETAILS_MAIL.name]


def may_view(request: HttpRequest, *models: type[Model]) -> bool:
    return all(admin.site.get_model_admin(model).has_view_permission(request) for model in models)


def tiles(request: HttpRequest) -> list[dict[str, Any]]:
    """Count each kind that the user may see. The page shows those that are not zero."""
    disk = []
    if (shortage := find_shortage()) and may_view(request, Run):
        advice = f"{shortage.free_mb:,} MB free. Tell whoever runs Duebook"
        title = "Disk full" if shortage.is_full else "Disk nearly full"
        disk.append({"title": title, "advice": advice, "count": 1, "url": reverse("jobs")})
    missing = missing_details_tiles() if may_view(request, Account) else []
    return (
        disk
        + missing
        + [
            {"title": title, "advice": advice, "count": rows.count(), "url": url}
            for title, advice, rows, url in _tiles()
            if may_view(request, rows.model)
        ]
    )


def _tiles() -> Iterator[Tile]:
    now = timezone.now()
    yield Tile("Failed accounts", "See why, and retry", unresolved_failures(), reverse("jobs"))
    yield Tile("Stopped tasks", "Hung or died in the last day", recently_stopped(now), reverse("jobs"))
    for hooks in all_hooks():
        yield from hooks.tiles()

    undecided = EarlierCredit.objects.filter(treatment="")
    yield Tile("Credit notes to confirm", "Keep or offset", undecided, url_of_list(EarlierCredit, state=UNDECIDED))
    queries = InvoiceQuery.objects.filter(InvoiceQuery.OPEN)
    yield Tile("Invoice queries", "Answer the customer", queries, url_of_list(InvoiceQuery, state=UNANSWERED))
    unmatched = BankEntry.objects.filter(BankEntry.WAITING)
    yield Tile("Unmatched cash", "Match the bank entries", unmatched, reverse("admin:reconciliation"))
    duplicates = LikelyDuplicate.objects.filter(LikelyDuplicate.unresolved())
    yield Tile("Likely duplicate payments", "Reverse or keep", duplicates, url_of_list(LikelyDuplicate, state=OPEN))
    not_made, url = (
        Refund.objects.filter(CardRefund.needs_attention(now=now)),
        url_of_list(Refund, card=NEEDS_ATTENTION),
    )
    yield Tile("Card refunds not made", "See why", not_made, url)
    failures, url = Collection.objects.filter(Collection.NEEDS_ATTENTION), url_of_list(Collection, problem=OPEN)
    yield Tile("Failed online payments", "Ask Stripe again, or dismiss", failures, url)
    payable = Invoice.objects.filter(credit_could_pay())
    yield Tile("Overdue invoices with credit", "Allocate the credit", payable, url_of_list(Invoice, credit=COULD_PAY))
    yield Tile.filtered("Approval requests", "Approve or reject", Request, state=State.PENDING)
    yield Tile.filtered("Parked messages", "Retry or dismiss", Parked, state=ParkedState.PARKED)

    failed = Delivery.objects.filter(state=DeliveryState.FAILED)
    url = url_of_list(Delivery, state=DeliveryState.FAILED, channel__in=",".join(_MAIL))
    yield Tile("Failed mail", "See why, and send again", failed.filter(channel__in=_MAIL), url)
    not_mail = f"^(?!({'|'.join(_MAIL)})$)"  # A list's URL has no "not in" filter.
    url = url_of_list(Delivery, state=DeliveryState.FAILED, channel__regex=not_mail)
    yield Tile("Failed deliveries", "Webhooks, brokers and storage", failed.exclude(channel__in=_MAIL), url)
    yield Tile.filtered("Held mail", "See why, and send it", Delivery, state=DeliveryState.HELD)
    for title, advice, problem in [
        ("Deliveries that keep failing", "Still being tried", KEEPS_FAILING),
        ("Skipped deliveries", "No address, or the endpoint was off", MISSED),
    ]:
        deliveries = Delivery.objects.filter(problem_filter(problem, now=now))
        yield Tile(title, advice, deliveries, url_of_list(Delivery, problem=problem))
    yield Tile.filtered("Accounts on hold", "Not billed until released", Account, billing_hold__exact=1)
