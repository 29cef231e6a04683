"""What the home page shows until there is an invoice."""

from typing import Any

from django.contrib import messages
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils import translation
from django.utils.translation import gettext

from accounts.models import Account
from backoffice.dashboard.tiles import may_view
from core.admin.columns import url_of_list
from core.admin.views import staff_view
from core.context import Context, EntryPoint
from core.downloads.cached_files import MAX_LINES_IN_REQUEST
from invoicing.documents.build import document_of
from invoicing.documents.render import render_document
from invoicing.models import Charge, Letterhead
from invoicing.services.bill_account import preview_account
from invoicing.services.schedule import next_billing_day
from product_kit.hooks import all_hooks

_ACCOUNTS_TRIED = 5


def first_steps(request: HttpRequest) -> list[dict[str, object]]:
    steps: list[tuple[str, Any]] = [
        ("Set your company's details", Letterhead),
        *(step for hooks in all_hooks() for step in hooks.first_steps),
    ]
    return [
        *(
            {"words": words, "is_done": model.objects.exists(), "url": may_view(request, model) and url_of_list(model)}
            for words, model in steps
        ),
        {"words": "Look at a sample PDF", "is_done": False, "url": reverse("sample_invoice")},
    ]


@staff_view("invoicing.view_invoice")
def sample_invoice(request: HttpRequest) -> HttpResponseBase:
    """Print an invoice that the next run would issue. Nothing is stored, and no number is taken."""
    context = Context.now(request.user.get_username(), EntryPoint.ADMIN)
    waiting = Charge.objects.filter(is_invoiced=False).values("account")
    accounts = Account.objects.annotate(is_charged=Exists(waiting.filter(account=OuterRef("pk"))))
    for account in accounts.order_by("-is_charged", "created_at")[:_ACCOUNTS_TRIED]:
        billing = preview_account(account_id=account.id, on=next_billing_day(context.today), context=context)
        for invoice in (each for each in billing.invoices if len(each.items) <= MAX_LINES_IN_REQUEST):
            with translation.override(invoice.language):
                invoice.number = gettext("Sample")
            return render_document(document_of(invoice), format="pdf").response(inline=True)
    messages.warning(request, "There is nothing to show yet. Add a reseller, its prices and a dealer first.")
    return redirect("admin:index")


urlpatterns = [path("sample-invoice/", sample_invoice, name="sample_invoice")]
