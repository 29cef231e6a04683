from playwright.sync_api import expect

from approvals.models import Request
from approvals.tests.asking import require
from tests.story import customer

SHOWN = ("Old price", "New price", "Change", "Dealers affected", "Monthly effect")


def test_a_clerk_asks_for_a_price_and_a_controller_approves_it(desk):
    """From 50.00 to 56.00 is 12% more, and 12.00 a month for two dealers."""
    story = customer("Northfield Motors")
    story.onboard("Bayside Cars", on="2026-04-01")
    require(prices=True)

    desk.log_in("Clerk")
    desk.find("Northfield Motors")
    desk.press("Add a price")
    desk.content.get_by_label("Type").select_option(label="Monthly subscription")
    desk.type(amount="56", starts_at="2026-06-01")
    desk.press("Show what it would do")
    desk.sees("Nothing is saved yet.")
    desk.press("Confirm", twice=True)
    desk.sees("Sent for approval.")
    expect(desk.control("Withdraw")).to_be_visible()
    expect(desk.control("Approve")).to_have_count(0)
    assert not story.reseller.prices.filter(amount=56).exists()

    desk.log_in("Controller")
    desk.content.get_by_role("link", name="Approval requests").click()
    desk.press(Request.objects.get().summary)
    (change,) = desk.rows("Prices")
    assert [change[heading] for heading in SHOWN] == ["50.00 USD", "56.00 USD", "+12.0%", "2", "+12.00 USD"]
    desk.press("Approve")
    desk.press("Approve", twice=True)
    desk.sees("Approved, and done.")

    desk.press("Northfield Motors")
    desk.press("Prices")
    desk.press("2026-06-01")
    expect(desk.fact("Price")).to_have_text("56.00 USD")
    expect(desk.fact("Asked by")).to_contain_text("clerk")
    expect(desk.fact("Approved by")).to_contain_text("controller")
    assert story.reseller.prices.filter(amount=56).count() == 1
