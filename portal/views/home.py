from django.core.paginator import Paginator
from django.http import HttpResponse

from backoffice.reports.balance import balance
from invoicing.mail.pay_to import pay_to_today
from invoicing.models import Invoice
from portal.documents import ROWS_PER_PAGE, shown_invoice
from portal.pages import Visit, portal_page
from portal.views.next_invoice import summary, upcoming_invoices


@portal_page
def home(visit: Visit) -> HttpResponse:
    account = visit.account
    open_invoices = account.invoices.filter(remaining__gt=0).order_by("due_on", *Invoice.OLDEST_FIRST)
    page = Paginator(open_invoices, ROWS_PER_PAGE).get_page(visit.request.GET.get("page"))
    values = {
        "currency": account.currency,
        "balance": balance(account, today=visit.context.today),
        "page": page,
        "rows": [shown_invoice(visit, invoice) for invoice in page],
        "pay_to": pay_to_today(account.currency),
        "upcoming": [(invoice, summary(invoice)) for invoice in upcoming_invoices(visit)],
    }
    return visit.render("home", values)
