"""The page of a payment link. It needs no session, and works with the rest of the portal off."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import path
from django.utils import translation
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods, require_safe

from accounts.models import Account
from core.api.rate_limit import count_call
from core.context import Context, EntryPoint
from core.errors import Refused
from core.language import write_money
from invoicing.models import Invoice
from payments.cards import links
from payments.cards.amounts import why_not_payable
from payments.cards.check_collection import check_collection
from payments.cards.checkout import is_being_paid, start_checkout
from payments.cards.gateway import StripeUnavailable
from payments.cards.slots import stripe_slot
from payments.models import Collection, CollectionState
from portal.errors import say_when_to_retry
from portal.pages import show
from portal.views.login import logo

View = Callable[..., HttpResponse]
_WITH_THE_BANK = (CollectionState.PROCESSING, CollectionState.UNRECORDED)


def _signed(model: type[Invoice | Account], purpose: str, *, asks_stripe: bool = False) -> Callable[[View], View]:
    """Give a view the record that its token names, in that record's language, and count the call against its limit."""

    def decorate(view: View) -> View:
        @wraps(view)
        def respond(request: HttpRequest, token: str) -> HttpResponse:
            id = links.id_in(token, purpose)
            record: Any = id and model._default_manager.filter(id=id).first()
            if not record:
                raise Http404
            context = Context.now("A payment link", EntryPoint.PORTAL)
            translation.activate(record.language or settings.LANGUAGE_CODE)  # The middleware restores it.
            count_call(f"{purpose} {id}", is_costly=asks_stripe or request.method == "POST", now=context.at)
            return view(request, record, context)

        return respond

    return decorate


@csrf_exempt  # The link is the only authority, and no cookie is read.
@require_http_methods(["GET", "HEAD", "POST"])
@_signed(Invoice, links.INVOICE)
def pay(request: HttpRequest, invoice: Invoice, context: Context) -> HttpResponse:
    """Only a POST starts a payment, because mail scanners open links."""
    if request.method != "POST" or _why_not(invoice):
        return _invoice_page(request, invoice)
    back = f"{links.page_url(invoice.id)}/return"
    try:
        with stripe_slot():
            started = start_checkout(
                account_id=invoice.account_id, invoice_id=invoice.id, return_url=back, context=context
            )
    except Refused as refusal:
        invoice.refresh_from_db()  # Stripe may just have said that it is paid.
        if _why_not(invoice):
            return _invoice_page(request, invoice)
        page = _invoice_page(request, invoice, error=refusal.message, status=refusal.status)
        say_when_to_retry(page, refusal)
        return page
    return HttpResponseRedirect(started.checkout_url, status=303)


@require_safe
@_signed(Invoice, links.INVOICE, asks_stripe=True)
def return_from_paying(request: HttpRequest, invoice: Invoice, context: Context) -> HttpResponse:
    if message := outcome_of(invoice.collections.all(), context=context):
        return show(request, "pay", {"title": _title(invoice), "message": message})
    return HttpResponseRedirect(links.page_url(invoice.id))


@require_safe
@_signed(Account, links.TOP_UP, asks_stripe=True)
def return_from_top_up(request: HttpRequest, account: Account, context: Context) -> HttpResponse:
    message = outcome_of(account.collections.filter(invoice=None), context=context)
    return show(request, "pay", {"title": _("Add funds"), "message": message or _("No payment was made.")})


def outcome_of(collections: QuerySet[Collection], *, context: Context) -> str:
    """Ask Stripe about the newest, and say how it went. Say nothing if it was not paid: Back leads here too."""
    if not (collection := collections.order_by("-created_at", "-id").first()):
        return ""
    if collection.state == CollectionState.OPEN and links.links_are_on():
        try:
            with stripe_slot():
                check_collection(collection.id, context=context)
        except StripeUnavailable:
            return _("We cannot confirm your payment yet. If you have paid, there is no need to pay again.")
        collection.refresh_from_db()
    if collection.payment and not collection.payment.reversed_amount:
        return _("Thank you. We have received your payment.")
    if collection.state in _WITH_THE_BANK:
        return _("Thank you. Your payment is under way, and may take a few days to reach us.")
    return ""


def _why_not(invoice: Invoice) -> str | None:
    if invoice.voided_on:
        return _("This invoice was cancelled. Please do not pay it.")
    if not invoice.remaining:
        return _("This invoice is settled, so there is nothing to pay.")
    if is_being_paid(invoice):
        return _("A payment of this invoice is under way. There is no need to pay again.")
    if invoice.is_disputed:
        return _("This invoice is disputed, and cannot be paid online until that is resolved.")
    if not links.payment_url(invoice):
        reason = why_not_payable(invoice.remaining, invoice.currency) or _("This invoice cannot be paid online.")
        advice = _("Please pay as the invoice says.")
        return f"{reason} {advice}"
    return None


def _invoice_page(request: HttpRequest, invoice: Invoice, *, error: str = "", status: int = 200) -> HttpResponse:
    message = _why_not(invoice)
    remaining = invoice.remaining and write_money(invoice.remaining, invoice.currency)
    values = {"title": _title(invoice), "remaining": remaining, "message": message, "can_pay": not message}
    return show(request, "pay", {**values, "error": error}, status=status)


def _title(invoice: Invoice) -> str:
    return _("Invoice %(number)s") % {"number": invoice.number}


urlpatterns = [
    path("logo", logo, name="logo"),
    path("<str:token>", pay),
    path("<str:token>/return", return_from_paying),
    path("<str:token>/top-up", return_from_top_up),
]
