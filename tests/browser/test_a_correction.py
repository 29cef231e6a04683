from playwright.sync_api import expect

from invoicing.models import Correction, CreditNote
from tests.story import Story


def test_a_controller_follows_a_wrong_line_to_its_price_and_corrects_it(desk):
    """April was invoiced at 500.00 where the contract says 50.00. The source's 30.00 was right."""
    story = Story()
    story.prices(base="500", Craigslist="30")
    story.onboard(on="2026-04-01")
    (invoice,) = story.bill(on="2026-04-15").invoices

    desk.log_in("Controller")
    desk.find(invoice.number)
    desk.section("Lines").get_by_role("row").filter(has_text="500.00").get_by_role(
        "link", name="Why this amount?"
    ).click()
    desk.fact("Price").get_by_role("link").click()
    desk.press("Correct")
    desk.type(amount="50", reason="The contract says 50.00")
    desk.press("Show what it would do")
    assert [note["Total"] for note in desk.rows("Credit notes to issue")] == ["500.00 USD"]
    assert [charge["Amount"] for charge in desk.rows("To be charged anew")] == ["50.00 USD"] * 2  # May is not billed.
    assert not Correction.objects.exists()

    desk.press("Confirm", twice=True)
    desk.sees("The correction is recorded. The new charges are invoiced on 2026-05-15.")
    expect(desk.fact("Reason")).to_have_text("The contract says 50.00")
    desk.press(CreditNote.objects.get().number)
    desk.press(invoice.number)
    expect(desk.fact("Remaining")).to_have_text("30.00 USD")
    assert story.bill(on="2026-05-04").totals == ["130.00"]  # April anew, and May's 80.00.
