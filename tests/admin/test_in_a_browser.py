from io import BytesIO

from PIL import Image

from invoicing.admin.company import SetCompanyDetails
from invoicing.models import Letterhead
from payments.models import Payment
from tests.admin.conftest import MARKUP


def test_finance_logs_in_opens_an_invoices_pdf_and_records_a_payment(page, admin_user, history):
    page.goto("/")
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password").first.fill("password")
    page.get_by_role("button", name="Log in").click()
    page.get_by_role("searchbox").fill("INV-2024-01-0001")
    page.keyboard.press("Enter")
    with page.context.expect_event("response", lambda response: "/do/pdf/" in response.url) as opened:
        page.get_by_role("link", name="Open PDF").click()
    assert opened.value.headers["content-type"] == "application/pdf"
    assert opened.value.headers["content-disposition"] == 'inline; filename="INV-2024-01-0001.pdf"'
    assert page.request.get(opened.value.url).body().startswith(b"%PDF")

    page.goto("/admin/")
    page.get_by_role("link", name="Record a payment").click()
    page.locator("#action .select2-selection").click()
    page.get_by_role("option", name=MARKUP).click()
    page.get_by_role("button", name="Record a payment").click()
    page.get_by_label("Amount (USD)").fill("45.50")
    page.get_by_role("button", name="Record a payment").dblclick()
    page.get_by_text("Recorded 45.50 USD").wait_for()
    assert Payment.objects.filter(amount="45.50").count() == 1


def test_choosing_a_logo_leaves_the_companys_name_as_typed(page, admin_user):
    logo = BytesIO()
    Image.new("RGB", (8, 8), "navy").save(logo, "PNG")
    page.goto(SetCompanyDetails.url(Letterhead))
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password").first.fill("password")
    page.get_by_role("button", name="Log in").click()

    page.locator("[name=name]").fill("Example Listings")
    page.locator("[name=logo]").set_input_files(
        {"name": "logo.png", "mimeType": "image/png", "buffer": logo.getvalue()}
    )
    page.get_by_role("button", name="Set company details").click()
    page.get_by_text("New invoices will carry these details.").wait_for()

    details = Letterhead.objects.get()
    assert (details.name, bytes(details.logo)) == ("Example Listings", logo.getvalue())
