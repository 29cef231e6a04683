"""The month's documents as one ZIP, and the lists' own downloads."""

import csv
from decimal import Decimal
from io import BytesIO, StringIO
from zipfile import ZipFile

import pytest
from pypdf import PdfReader

from accounts.models import Account
from billing_project.config.storage import file_storage
from core.admin.columns import url_of_list
from invoicing.models import CreditNote, Invoice
from invoicing.services.open_balance import OpeningBalance, import_opening_balances
from invoicing.tests.e_invoicing import french, set_company
from tests.story import context_at, customer, day
from tests.support.api_client import Api

DAY = "2026-05-01"


@pytest.fixture
def story(db, settings, tmp_path):
    """Two invoices of 80.00 and 19% tax."""
    settings.STORAGES = settings.STORAGES | {"default": file_storage({}, folder=tmp_path)}
    story = customer("=Müller", tax_rate=Decimal(19), tax_id="DE136695976")
    Account.objects.update(address_line1="Ring 1", city="Köln", postcode="50667", country="DE")
    (story.april,), (story.may,) = story.bill(on="2026-04-15").invoices, story.bill(on=DAY).invoices
    return story


def rows_of(file):
    return list(csv.DictReader(StringIO(file.decode("utf-8-sig"))))


def unpacked(response):
    """Return the CSV's rows, and the text of each row's file."""
    archive = ZipFile(BytesIO(response.getvalue()))
    *files, table = archive.namelist()
    rows = rows_of(archive.read(table))
    assert [row["File"] for row in rows] == files
    return rows, [PdfReader(BytesIO(archive.read(name))).pages[0].extract_text() for name in files]


def test_a_filtered_list_holds_each_file_and_its_figures(story, api):
    (row,), (text,) = unpacked(api.call("GET", "/billing/invoices/archive", startDate=DAY, expect=200))

    assert list(row.values()) == [
        *("INV-2026-05-0001", DAY, "'=Müller", "80.00", "15.20", "95.20", "USD", "DE136695976", "DE"),
        *("Invoice", "INV-2026-05-0001.pdf"),
    ]
    assert "95.20" in text


def test_the_admins_downloads_give_net_tax_and_country(story, admin_client):
    story.credit(story.may, "11.90", on=DAY)
    here = url_of_list(CreditNote)
    assert f"{here}download/zip/?q=CN" in admin_client.get(f"{here}?q=CN").text

    (packed,), _ = unpacked(admin_client.get(f"{here}download/zip/?q=CN"))
    (listed,) = rows_of(admin_client.get(f"{here}download/csv/").getvalue())

    for row in (packed, listed):
        assert [row[each] for each in ("Net", "Tax", "Tax ID", "Country")] == ["10.00", "1.90", "DE136695976", "DE"]
    assert unpacked(admin_client.get(f"{here}download/zip/?q=nobody")) == ([], [])


def test_a_workers_zip_is_cached_until_a_void_changes_it(story, api, eager_tasks, monkeypatch, tmp_path):
    monkeypatch.setattr("invoicing.archive.MAX_DOCUMENTS_IN_REQUEST", 1)

    def download():
        rows, _ = unpacked(api.call("GET", "/billing/invoices/archive", expect=200))
        (file,) = tmp_path.glob("downloads/*/zip/*")
        return [row["Kind"] for row in rows], file.stat().st_mtime_ns

    first = download()
    story.pay("5", on=DAY)
    assert download() == first
    story.void(story.may, on=DAY)

    assert (first[0], download()[0]) == (["Invoice", "Invoice"], ["Invoice", "Cancelled invoice"])


def test_an_e_invoice_goes_in_as_it_was_mailed_and_one_that_lacks_details_as_a_pdf(story, api, smtp):
    set_company()
    garage = customer("Garage", **french())
    garage.bill(on="2026-04-15")
    (mail,) = smtp.sweep(DAY)
    Account.objects.filter(id=garage.reseller.id).update(electronic_id="", buyer_reference="")
    garage.bill(on=DAY)

    response = api.call("GET", "/billing/invoices/archive", resellerId=garage.reseller.id, expect=200)

    archive = ZipFile(BytesIO(response.getvalue()))
    assert archive.namelist() == ["INV-2026-04-0002.xml", "INV-2026-05-0002.pdf", "invoices.csv"]
    assert archive.read("INV-2026-04-0002.xml") == next(mail.iter_attachments()).get_payload(decode=True)


def test_too_long_a_list_names_the_limit(story, api, admin_client, monkeypatch):
    monkeypatch.setattr("invoicing.archive.MAX_DOCUMENTS", 1)

    assert "up to 1 invoices" in api.get("/billing/invoices/archive", expect=400)["message"]
    assert "up to 1 invoices" in admin_client.get(f"{url_of_list(Invoice)}download/zip/", follow=True).text


def test_a_portal_gets_its_own_documents_under_safe_names(story):
    other = customer("Southfield").reseller
    balances = [OpeningBalance(other.id, number, day("2026-03-01"), Decimal(10)) for number in ("../A/1", "..|A/1")]
    import_opening_balances(balances=balances, context=context_at(DAY))

    rows, _ = unpacked(Api(account=other).call("GET", "/billing/invoices/archive", expect=200))

    assert [row["Customer"] for row in rows] == ["Southfield"] * 2
    assert len({row["File"] for row in rows if row["File"].startswith("___A_1")}) == 2
