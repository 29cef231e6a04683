"""The mail that carries finance's answer to a query."""

from django.db.models import QuerySet
from django.utils import translation
from django.utils.translation import gettext

from core.calendar import day_of
from core.context import Context
from core.language import write_day
from events.channels import Channel
from events.models import Delivery
from invoicing.mail.holds import check_server
from invoicing.mail.sending import account_addresses, send_mail
from invoicing.models import InvoiceQuery


def mails_of_answer(query: InvoiceQuery) -> QuerySet[Delivery]:
    key = f"InvoiceQueryAnswered:{query.id}"
    return Delivery.objects.filter(channel=ANSWER_MAIL.name, event__idempotency_key=key).order_by("created_at", "id")


def _deliver(delivery: Delivery, context: Context) -> None:
    query = InvoiceQuery.objects.select_related("account", "invoice").get(id=delivery.event.payload["queryId"])
    with translation.override(query.account.language):
        values = {
            "name": query.account.name,
            "number": query.invoice.number,
            "asked_on": write_day(day_of(query.created_at)),
            "question": query.message.splitlines(),
            "answer": query.answer,
        }
        subject = gettext("Answer about invoice %(number)s") % values
        send_mail(delivery, subject=subject, template="answer", values=values)


ANSWER_MAIL = Channel(
    name="Answer mail",
    types={"InvoiceQueryAnswered"},
    recipients=account_addresses,
    deliver=_deliver,
    check=lambda delivery: check_server(),
    is_slow=True,
)
