from io import BytesIO

import pytest
from django.contrib import admin
from django.contrib.auth.models import Permission
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from core.admin.actions import actions_of
from core.admin.base import BaseAdmin
from core.admin.columns import url_of, url_of_list
from invoicing.admin.files import Pdf, Xlsx
from invoicing.models import Invoice
from invoicing.services.set_letterhead import set_letterhead
from payments.models import Payment
from tests.admin.conftest import MARKUP, WRITES_OR_LOCKS, tell_books, tell_history
from tests.story import context_at

MODELS = [model for model, page in admin.site._registry.items() if isinstance(page, BaseAdmin)]
OTHERS = [model for model in admin.site._registry if model not in MODELS]

pytestmark = pytest.mark.usefixtures("quick_pages")


def places(model):
    """Return a model's list, and one of its records."""
    return [(model, False), (model.objects.first(), True)]


def actions(model):
    return [(a, place) for place, is_record in places(model) for a in actions_of(model, for_record=is_record)]


def addresses(model):
    pages = [url_of_list(model), url_of(model.objects.first())]
    pages += [url_of_list(model) + each for each in ("download/", "download/csv/", "totals/")]
    return pages + [action.url(place) for action, place in actions(model)]


def listed(client, model, query):
    return list(client.get(f"{url_of_list(model)}?{query}").context["cl"].result_list)


def test_every_page_opens_shows_names_as_typed_and_changes_nothing(admin_client, history, books):
    urls = ["/admin/", *(url for model in MODELS for url in addresses(model))]
    urls += [f"{url_of_list(model)}?q=%27x" for model in MODELS]
    urls += [url_of_list(model) + page for model in OTHERS for page in ("", "add/")]
    for url in urls:
        with CaptureQueriesContext(connection) as queries:
            response = admin_client.get(url, follow=True)
            assert response.getvalue(), url
        assert response.status_code == 200, url
        assert response.streaming or MARKUP.encode() not in response.content, url
        assert not [query for query in queries if WRITES_OR_LOCKS.search(query["sql"])], url
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in admin_client.get(url_of(history.january)).text


def test_nothing_can_be_added_edited_or_deleted_through_djangos_own_forms(admin_client, history, books):
    for model in MODELS:
        page = url_of(model.objects.first())
        for url in (page, page.removesuffix("change/") + "delete/", f"{url_of_list(model)}add/"):
            assert admin_client.post(url, {"post": "yes", "name": "New"}).status_code == 403, url
    chosen = {"action": "delete_selected", "_selected_action": history.january.id, "post": "yes"}
    admin_client.post(url_of_list(Invoice), chosen)
    assert history.reseller.invoices.count() == 2


def test_staff_without_permissions_see_nothing(staff, history, books):
    client = staff()
    for url in (url for model in MODELS for url in addresses(model)):
        assert client.get(url).status_code == 403, url


def test_a_reader_downloads_but_cannot_act(staff, history, books):
    client = staff(*Permission.objects.filter(codename__startswith="view_").values_list("codename", flat=True))
    for action, place in (each for model in MODELS for each in actions(model)):
        assert client.post(action.url(place)).status_code == (200 if action.is_read_only else 403), action
    assert "Record a payment" not in client.get(url_of(history.january)).text


def test_a_visitor_is_sent_to_log_in(client, history):
    assert client.get(Pdf.url(history.january)).url.startswith("/admin/login/")


def test_a_resellers_page_leaves_out_what_the_user_may_not_see(staff, history):
    page = staff("view_reseller").get(url_of(history.reseller))
    assert page.status_code == 200
    assert history.january.number not in page.text


def test_statements_for_a_list_do_not_grow_with_its_rows(admin_client, history, books):
    def statements(model):
        with CaptureQueriesContext(connection) as queries:
            admin_client.get(url_of_list(model))
            admin_client.get(f"{url_of_list(model)}download/csv/").getvalue()
        return len(queries)

    before = {model: statements(model) for model in MODELS}
    tell_history("Second")
    tell_books("Second")
    assert {model: statements(model) for model in MODELS} == before


def test_an_invoice_shows_its_lines_and_files(admin_client, history):
    page = admin_client.get(url_of(history.january)).text
    for expected in ("100.00 USD", "180.00 USD", "160.00 USD", "Overdue", "Subtotal"):
        assert expected in page
    assert "<dt>Due date</dt><dd>2024-02-14</dd>" in page
    assert '<td class="due-figure-cell">100.00 USD</td>' in page
    assert Xlsx.url(history.january) in admin_client.get(url_of_list(Invoice)).text
    disposition = admin_client.get(Xlsx.url(history.january))["Content-Disposition"]
    assert disposition == 'attachment; filename="INV-2024-01-0001.xlsx"'


def test_filters_find_invoices_and_include_their_last_day(admin_client, history):
    assert listed(admin_client, Invoice, "status=PartiallyPaid&account__id__exact=&due_on_to=") == [history.january]
    assert listed(admin_client, Invoice, "q=2024-02") == [history.february]
    assert len(listed(admin_client, Payment, "paid_at_from=2024-02-02&paid_at_to=2024-02-02")) == 1
    assert listed(admin_client, Payment, "paid_at_to=2024-02-01") == []


@pytest.mark.parametrize("query", ["status=Odd", "issued_on_to=soon", "account__id__exact=1x"])
def test_a_bad_filter_is_not_ignored(admin_client, query):
    assert admin_client.get(f"{url_of_list(Invoice)}?{query}").url.endswith("?e=1")
    assert admin_client.get(f"{url_of_list(Invoice)}download/?{query}").status_code == 400


def test_a_list_downloads_as_it_is_filtered(admin_client, history):
    file = admin_client.get(f"{url_of_list(Invoice)}download/?status=PartiallyPaid").getvalue()
    _, row = load_workbook(BytesIO(file)).active.values
    assert (*row[:2], *row[4:10]) == ("INV-2024-01-0001", MARKUP, 180, 160, "Overdue", "USD", 180, 0)


def test_the_home_page_asks_for_company_details_until_they_are_set(admin_client):
    assert "details are not set" in admin_client.get("/admin/").text
    set_letterhead(name="Acme", context=context_at("2024-01-01"))
    assert "details are not set" not in admin_client.get("/admin/").text


def test_every_column_sorts_and_every_excerpt_leads_to_its_list(admin_client, history, books):
    for model in MODELS:
        every_column = ".".join(str(n + 1) for n in range(len(admin.site.get_model_admin(model).list_display)))
        assert listed(admin_client, model, f"o={every_column}"), model
    for record in (history.reseller, history.dealer, history.january.run):
        for table in admin_client.get(url_of(record)).context["tables"]:
            if table.url_of_all:
                assert admin_client.get(table.url_of_all).context["cl"].result_count == len(table.rows)
