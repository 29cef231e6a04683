"""Kept files are never stale, and long tables take turns. Here a document of two lines counts as large."""

from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from zipfile import ZipFile

import pytest
from django.core.files.storage import default_storage

from backoffice.verify.files import find_lost_files
from billing_project.config.storage import file_storage
from core.downloads.cached_files import CachedFile
from core.downloads.download import SLOTS, take_slot
from core.errors import NotReady
from core.tables.export.response import table_response
from core.tables.export.table import ExportField, ExportTable
from invoicing.admin.files import Xlsx
from invoicing.documents.render import layout_digest
from invoicing.services.set_letterhead import set_letterhead
from invoicing.tests.test_what_the_customer_reads import printed, text_of
from tests.launch.test_lost_files import command
from tests.story import context_at, customer

DAY = "2026-04-15"


@pytest.fixture
def kept(db, settings, tmp_path, monkeypatch):
    """Lists the kept files."""
    settings.STORAGES = settings.STORAGES | {"default": file_storage({}, folder=tmp_path / "files")}
    monkeypatch.setattr("invoicing.documents.downloads.MAX_LINES_IN_REQUEST", 1)
    monkeypatch.setattr("backoffice.reports.statement_pdf.MAX_LINES_IN_REQUEST", 1)
    return lambda: {path: path.stat().st_mtime_ns for path in tmp_path.glob("files/downloads/*/*/*")}


@pytest.fixture
def story(db):
    set_letterhead(name="Acme", bank_details="IBAN DE02 1203", context=context_at("2026-01-01"))
    story = customer()
    (story.issued,) = story.bill(on=DAY).invoices
    return story


@pytest.fixture
def slots_are_taken():
    with ExitStack() as slots:
        for _ in range(SLOTS):
            slots.enter_context(take_slot())
        yield slots


def fresh(api, document, format, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("invoicing.documents.downloads.MAX_LINES_IN_REQUEST", 1000)
        return printed(api, document, format)


@pytest.mark.parametrize("format", ["pdf", "xlsx"])
def test_a_kept_invoice_outlasts_a_payment_and_is_replaced_at_a_void(
    api, story, kept, eager_tasks, monkeypatch, format
):
    invoice = story.issued
    assert "IBAN DE02 1203" in printed(api, invoice, format)
    first = kept()

    payment = story.pay("30", on=DAY)
    set_letterhead(name="Acme Renamed", context=context_at(DAY))
    assert printed(api, invoice, format) == fresh(api, invoice, format, monkeypatch)
    assert kept() == first

    story.reverse(payment, on=DAY)
    story.void(invoice, on=DAY, customer_note="Sent in error")
    text = printed(api, invoice, format)
    assert ("cancelled" in text.lower(), "Sent in error" in text, "IBAN" in text) == (True, True, False)
    assert (len(first), len(kept()), kept().keys() & first.keys()) == (1, 1, set())


def test_a_credit_note_has_a_kept_file_of_its_own(api, story, kept, eager_tasks, monkeypatch):
    printed(api, story.issued, "xlsx")

    note = story.credit(story.issued, line_ids=[line.id for line in story.issued.lines.all()], on=DAY)

    assert "Total credited 80.00" in printed(api, note, "xlsx")
    assert printed(api, story.issued, "xlsx") == fresh(api, story.issued, "xlsx", monkeypatch)
    assert len(kept()) == 2


def test_a_kept_statement_follows_each_payment(api, story, kept, eager_tasks):
    query = {"resellerId": story.reseller.id, "startDate": "2026-01-01", "endDate": "2026-12-31", "format": "pdf"}

    for amount, left in [("30", "50.00"), ("7", "43.00")]:
        story.pay(amount, on=DAY)

        assert f"Closing balance {left}" in text_of(api.call("GET", "/billing/statement", expect=200, **query))
        assert len(kept()) == 1


@pytest.mark.parametrize("changed", ["statement_pdf.py", "statement.py", "frame.py", "django.mo"])
def test_a_release_that_changes_a_statements_layout_replaces_the_kept_file(
    api, story, kept, eager_tasks, monkeypatch, request, changed
):
    query = {"resellerId": story.reseller.id, "startDate": "2026-01-01", "endDate": "2026-12-31", "format": "pdf"}
    story.pay("30", on=DAY)
    api.call("GET", "/billing/statement", expect=200, **query)
    (before,) = kept()

    read = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + (b"# New" if path.name == changed else b""))
    layout_digest.cache_clear()
    request.addfinalizer(layout_digest.cache_clear)
    api.call("GET", "/billing/statement", expect=200, **query)

    (after,) = kept()
    assert after != before


def test_a_bucket_keeps_files_too(api, story, kept, s3, eager_tasks):
    printed(api, story.issued, "xlsx")
    story.void(story.issued, on=DAY)

    assert "Cancelled" in printed(api, story.issued, "xlsx")
    assert len(default_storage.listdir(f"downloads/{story.issued.id}/xlsx")[1]) == 1


def test_no_backup_holds_a_kept_file_and_losing_one_loses_nothing(
    transactional_db, api, story, kept, eager_tasks, tmp_path
):
    before = printed(api, story.issued, "xlsx")
    command("backup", tmp_path / "books.zip")
    (file,) = kept()
    file.unlink()

    assert not [name for name in ZipFile(tmp_path / "books.zip").namelist() if "downloads" in name]
    assert find_lost_files() == []
    assert printed(api, story.issued, "xlsx") == before


def test_a_file_that_cannot_be_made_fails_one_request_and_is_tried_again(kept):
    file = CachedFile(subject="a", name="INV-1", format="pdf", shows=1)
    with pytest.raises(ZeroDivisionError):
        file.make(lambda: 1 / 0)

    with pytest.raises(RuntimeError, match=r"could not make INV-1\.pdf"):
        file.response(order=lambda: True)
    assert file.response(order=lambda: file.make(lambda: b"%PDF") or True).getvalue() == b"%PDF"


def test_the_admin_shows_a_page_that_asks_again(admin_client, story, kept, slots_are_taken):
    page = admin_client.get(Xlsx.url(story.issued))

    assert (page.status_code, page["Refresh"]) == (503, "5")
    assert f"{story.issued.number}.xlsx is large, and is being made." in page.text


@pytest.mark.parametrize(
    "url", ["/admin/invoicing/charge/download/csv/", "/admin/reports/journal/?start=2026-01-01&format=csv"]
)
def test_a_long_list_or_report_waits_for_a_slot(admin_client, story, slots_are_taken, monkeypatch, url):
    assert admin_client.get(url).status_code == 200

    monkeypatch.setattr("core.tables.export.response.MAX_ROWS_WITHOUT_A_SLOT", 1)
    assert admin_client.get(url)["Refresh"] == "5"

    slots_are_taken.close()
    assert b"Northfield Motors" in admin_client.get(url).getvalue()


def test_a_slot_is_free_again_once_its_table_is_read_or_closed_unread(db):
    def respond():
        rows = ([Decimal(number)] for number in range(1001))
        return table_response(
            ExportTable(title="T", file_name="t", fields=[ExportField("n", "N")], rows=rows), format="csv"
        )

    read, unread = respond(), respond()
    with pytest.raises(NotReady, match=r"t\.csv is large"):
        respond()

    assert read.getvalue().split()[1:] == [b"%d" % number for number in range(1001)]
    for close in unread._resource_closers:  # Its own `close` would also close the database's connection.
        close()
    assert [len(each.getvalue().split()) for each in (respond(), respond())] == [1002, 1002]
