from accounts.models import Dealer
from core.admin.columns import url_of
from core.admin.fields import today
from core.calendar import Month
from products.resellers.admin.move import CallOffMove, MoveDealer
from tests.story import Story, customer


def test_a_move_is_shown_before_it_is_saved_and_can_be_called_off(act, db, quick_pages):
    north, south = customer(), Story("Southgate")
    south.prices(base="60", Craigslist="40")
    typed = {"account_id": south.reseller.id, "from_month": str(Month.of(today()).next)}

    assert "Southgate pays 60.00 USD" in act(MoveDealer, north.dealer, **typed).text
    assert Dealer.objects.count() == 1
    assert url_of(north.dealer) in act(MoveDealer, north.dealer, confirms=True, **typed).text
    assert "stays with Northfield" in act(CallOffMove, north.dealer).text
    assert Dealer.objects.get(account=south.reseller).cancelled_at
