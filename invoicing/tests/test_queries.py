"""A customer asks about an invoice, and finance answers by mail."""

from uuid import uuid4

import pytest

from audit.models import Change
from core.admin.columns import url_of
from core.errors import Conflict, Refused
from events.models import Event
from invoicing.admin.queries import AnswerQuery
from invoicing.models import InvoiceQuery
from invoicing.services.answer_query import answer_query
from invoicing.services.query_invoice import query_invoice
from payments.services.issue_reminders import issue_reminders
from tests.story import Story, context_at
from tests.support.api_client import Api

pytestmark = pytest.mark.django_db
DAY = "2026-04-15"


@pytest.fixture
def invoice():
    return Story(language="de", email="ap@northfield.example").invoice("80", on=DAY)


def ask(invoice, message="Warum?"):
    return query_invoice(invoice_id=invoice.id, message=message, context=context_at(DAY))


def test_a_bound_credential_asks_once_about_its_own_lines(invoice):
    api, path = Api(account=invoice.account), f"/billing/invoices/{invoice.id}/queries"
    other = Story("Southfield").invoice("5", on=DAY)
    body = {"message": "Why?", "invoiceItemIds": [str(invoice.lines.get().id)]}

    first, again = (api.post(path, body, expect=201)["queryId"] for _ in range(2))
    api.post(path, body | {"queryId": first, "message": "Other"}, expect=409)
    api.post(f"/billing/invoices/{other.id}/queries", {"message": "Why?"}, expect=404)
    for field, value in [
        ("message", " "),
        ("message", "x" * 2001),
        ("invoiceItemIds", [str(other.lines.get().id)]),
        ("invoiceItemIds", [str(uuid4()) for _ in range(101)]),
    ]:
        assert list(api.post(path, body | {field: value}, expect=400)["errors"]) == [field]

    (listed,) = api.get(path)["data"]
    assert (listed["queryId"], listed["invoiceItemIds"], listed["answer"]) == (again, body["invoiceItemIds"], None)
    assert Event.objects.filter(type="InvoiceQueried").count() == 1


def test_twenty_may_be_open_and_none_stops_a_reminder(invoice):
    first, *_ = [ask(invoice, f"Question {number}") for number in range(20)]
    with pytest.raises(Refused, match="20 queries are waiting"):
        ask(invoice)
    answer_query(query_id=first.id, answer="Because.", context=context_at(DAY))
    ask(invoice)

    issue_reminders(days=[7], context=context_at("2026-05-22"))
    assert Event.objects.filter(type="InvoiceReminded").count() == 1


def test_the_answer_is_mailed_once_in_the_accounts_language(invoice, smtp):
    query = ask(invoice)
    for _ in range(2):
        answer_query(query_id=query.id, answer="Schulung & Reise.", context=context_at(DAY))
    with pytest.raises(Conflict, match="already answered"):
        answer_query(query_id=query.id, answer="Other", context=context_at(DAY))

    (mail,) = [each for each in smtp.sweep(DAY) if each["Subject"].startswith("Antwort zur Rechnung")]
    assert "gefragt:\n\n> Warum?\n\nSchulung & Reise." in mail.get_body().get_content().replace("\r\n", "\n")
    assert Change.objects.filter(kind="invoicing_invoicequery").count() == 2


def test_finance_sees_an_open_query_until_it_answers(invoice, admin_client):
    query = ask(invoice)

    def is_flagged():
        return [
            "Answer the customer" in admin_client.get("/admin/").text,
            "has asked about" in admin_client.get(url_of(invoice)).text,
        ]

    assert is_flagged() == [True, True]
    assert "Because." in admin_client.post(AnswerQuery.url(query), {"answer": "Because."}, follow=True).text
    assert is_flagged() == [False, False]
    assert not InvoiceQuery.objects.filter(InvoiceQuery.OPEN).exists()
