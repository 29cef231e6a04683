"""Exporting, storing and mailing e-invoices."""

from hashlib import sha256
from io import BytesIO

import pytest
import time_machine
from django.core.files.storage import default_storage
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import translation
from pypdf import PdfReader

from accounts.models import Account
from backoffice.dashboard.missing_details import missing_details_tiles
from backoffice.verify.files import find_lost_files, give_up_lost_files, named_files
from core.errors import Refused
from core.language import write_day
from events.models import Delivery
from events.tasks import sweep
from invoicing.admin.files import EInvoice
from invoicing.admin.mail import SendByMail
from invoicing.documents import downloads
from invoicing.mail.status import mail_status
from invoicing.models import StoredEInvoice
from invoicing.services.export_e_invoice import export_e_invoice
from invoicing.tests.e_invoicing import french, set_company
from invoicing.tests.sample_documents import logo
from products.resellers.services.resellers import update_reseller
from tests.servers.verapdf import broken_pdf_a_rules
from tests.story import Story, context_at, customer, day, instant
from tests.support.racing import race

pytestmark = pytest.mark.django_db
DAY = "2026-04-15"


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(instant(f"{DAY}T12:00")) as traveller:
        yield traveller


@pytest.fixture(autouse=True)
def company(db):
    set_company()


def invoiced(format="ubl", name="Garage Dupont", **changes):
    story = customer(name, **french(format) | changes)
    (story.invoice,) = story.bill(on=DAY).invoices
    return story


def export(api, document, format, *, expect=200):
    kind = "credit-notes" if hasattr(document, "is_write_off") else "invoices"
    response = api.call("GET", f"/billing/{kind}/{document.id}/export", format=format, expect=expect)
    return response.body or response.getvalue()


def attachment(mail):
    (file,) = mail.iter_attachments()
    return file.get_filename(), file.get_payload(decode=True)


@pytest.mark.slow
def test_factur_x_is_pdf_a_3b_with_its_xml_inside_and_a_plain_pdf_is_not(api, tmp_path, settings, stripe_stand_in):
    settings.DUEBOOK_PUBLIC_URL = "https://billing.example"
    set_company(name="Ωμέγα <&> Москва 東京", logo=logo(mode="RGBA"), on="2020-01-02")
    story = invoiced("facturx", "شركة النور नमस्ते กรุงเทพ 株式会社 🚗", language="fr")
    note = story.credit(story.invoice, "12", on=DAY)
    files = {"invoice": (story.invoice, "facturx"), "note": (note, "facturx"), "plain": (story.invoice, "pdf")}
    for name, (document, format) in files.items():
        (tmp_path / f"{name}.pdf").write_bytes(export(api, document, format))

    broken = broken_pdf_a_rules(tmp_path)

    assert (broken["invoice.pdf"], broken["note.pdf"]) == ([], [])
    assert b"/URI (https://billing.example/pay/" in (tmp_path / "plain.pdf").read_bytes()
    assert any("OutputIntent" in rule for rule in broken["plain.pdf"])
    hybrid, plain = PdfReader(tmp_path / "invoice.pdf"), PdfReader(tmp_path / "plain.pdf")
    assert b"GrandTotalAmount>96.00<" in hybrid.attachments["factur-x.xml"][0]
    assert hybrid.pages[0].extract_text() == plain.pages[0].extract_text()
    assert hybrid.pages[0].images


@pytest.mark.parametrize(("format", "type"), [("facturx", "pdf"), ("ubl", "xml"), ("xrechnung", "xml")])
def test_mail_carries_the_accounts_format_and_downloads_are_the_same_bytes(api, smtp, clock, format, type):
    story = invoiced(format)
    note = story.credit(story.invoice, "12", on=DAY)
    sweep()

    clock.move_to(instant("2027-01-01"))
    assert dict(map(attachment, smtp.mails)) == {
        f"{each.number}.{type}": export(api, each, format) for each in (story.invoice, note)
    }


def test_two_first_downloads_get_the_same_file(transactional_db):
    invoice = invoiced().invoice

    def fetch():
        return export_e_invoice(invoice, format="facturx").content

    assert race(fetch, fetch) == [fetch()] * 2
    assert StoredEInvoice.objects.count() == 1


def test_a_void_invoice_has_only_the_file_that_was_stored_before(api):
    story = invoiced("")
    before = export(api, story.invoice, "facturx")

    story.void(story.invoice, on=DAY)

    assert export(api, story.invoice, "facturx") == before
    assert "was voided" in export(api, story.invoice, "ubl", expect=400)["message"]


def test_a_write_off_and_a_clawback_are_no_e_invoices(api, smtp):
    story = invoiced()
    payment = story.pay("100", on=DAY)
    story.refund("4", on=DAY)
    story.reverse(payment, on=DAY)
    clawback = story.reseller.invoices.get(is_clawback=True)

    for document in clawback, story.credit(story.invoice, "96", on=DAY, is_write_off=True):
        assert export(api, document, "ubl", expect=400)["code"] == "NOT_AN_E_INVOICE"
    sweep()
    assert {attachment(mail)[0] for mail in smtp.mails} == {f"{story.invoice}.xml", f"{clawback}.pdf"}


def test_a_large_document_is_written_by_a_worker_and_stored(api, eager_tasks, monkeypatch):
    monkeypatch.setattr(downloads, "MAX_LINES_IN_REQUEST", 1)
    invoice = invoiced().invoice

    first = export(api, invoice, "facturx")

    assert default_storage.listdir(f"downloads/{invoice.id}/facturx/pdf")[1]
    assert first == export(api, invoice, "facturx") == export_e_invoice(invoice, format="facturx").content
    assert PdfReader(BytesIO(first)).attachments


def test_a_lost_file_is_reported_and_never_silently_replaced(api):
    invoice = invoiced().invoice
    content = export(api, invoice, "ubl")
    (file,) = named_files()
    assert (file.checksum, find_lost_files()) == (sha256(content).hexdigest(), [])

    default_storage.delete(file.name)

    assert "restore it from a backup" in export(api, invoice, "ubl", expect=409)["message"]
    assert f"The e-invoice of {invoice} is missing" in find_lost_files()[0].message
    assert "written and stored again" in next(give_up_lost_files())
    assert (export(api, invoice, "ubl"), find_lost_files()) == (content, [])


def test_exporting_and_setting_a_format_name_each_missing_field_and_whose_it_is(api):
    set_company(phone="", on="2020-01-02")
    story = invoiced("", buyer_reference="")

    with pytest.raises(Refused) as refusal:
        update_reseller(account_id=story.reseller.id, e_invoice_format="xrechnung", context=context_at(DAY))

    assert refusal.value.field == "e_invoice_format"
    for message in refusal.value.message, export(api, story.invoice, "xrechnung", expect=400)["message"]:
        assert "company's phone" in message
        assert "account's buyerReference" in message
    assert not StoredEInvoice.objects.exists()


def test_a_missing_detail_shows_before_the_run_and_holds_only_the_mail(smtp, admin_client):
    story = customer("Garage Dupont", **french("xrechnung"))
    assert missing_details_tiles() == []
    set_company(phone="", on="2020-01-02")
    update_reseller(account_id=story.reseller.id, name="Dupont SA", context=context_at(DAY))

    (tile,) = admin_client.get("/admin/").context["waiting"]
    assert (tile["title"], tile["count"]) == ("E-invoices blocked by the company's phone", 1)
    assert "Dupont SA" in admin_client.get(tile["url"]).text

    (invoice,) = story.bill(on=DAY).invoices
    sweep()
    assert (invoice.total, mail_status(invoice), smtp.mails) == (96, "MissingDetails", [])
    assert "company's phone" in Delivery.objects.get(state="Held").last_error
    assert "phone" in admin_client.get(EInvoice.url(invoice), {"format": "xrechnung"}).text
    assert "Tick this" in admin_client.post(SendByMail.url(invoice)).text

    admin_client.post(SendByMail.url(invoice), {"as_pdf": "on"})
    sweep()
    assert [attachment(mail)[0] for mail in smtp.mails] == [f"{invoice}.pdf"]

    set_company(on="2020-01-03")
    new = story.void(invoice, reissue=True, on=DAY)
    invoice.refresh_from_db()
    assert (invoice.status, invoice.credited) == ("Cancelled", 0)
    assert "Peppol BIS Billing 3" in admin_client.get(EInvoice.url(new)).text
    assert b"xrechnung" in admin_client.get(EInvoice.url(new), {"format": "xrechnung"}).getvalue()


def test_an_invoice_from_before_the_format_was_set_goes_as_a_pdf(smtp):
    story = invoiced("", buyer_reference="")
    changes = {"e_invoice_format": "xrechnung", "buyer_reference": "PO-1"}
    update_reseller(account_id=story.reseller.id, **changes, context=context_at(DAY))

    sweep()

    assert [attachment(mail)[0] for mail in smtp.mails] == [f"{story.invoice}.pdf"]


def test_the_dashboard_finds_second_taxes_and_broken_reverse_charge_in_two_statements():
    for name in "AB":
        Story(name, **french()).tax(GST="5", QST="9.975")
    Story("C", **french("") | {"tax_treatment": "ReverseCharge", "tax_rate": None, "tax_name": ""})
    Account.objects.filter(name="C").update(tax_id="FR00")

    with CaptureQueriesContext(connection) as queries:
        found = {tile["title"]: tile["count"] for tile in missing_details_tiles()}

    assert found == {"E-invoices blocked by the account's taxes": 2, "Reverse charge without valid VAT ids": 1}
    assert len(queries) == 2


def test_a_mistyped_vat_id_is_refused_once_an_e_invoice_depends_on_it(api):
    path = f"/resellers/{invoiced().reseller.id}"

    refusal = api.patch(path, {"taxId": "FR12123456782", "postalAddress": None}, expect=400)

    assert "not a valid EU VAT id" in refusal["errors"]["taxId"][0]
    assert api.patch(path, {"taxId": "FR11123456782"})["taxId"] == "FR11123456782"


def test_french_writes_the_first_of_a_month_as_an_ordinal():
    with translation.override("fr"):
        assert [write_day(day(each)) for each in ("2026-05-01", "2026-05-11")] == ["1er mai 2026", "11 mai 2026"]
