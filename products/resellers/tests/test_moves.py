"""A dealer costs 80.00 a month and 0.10 a record at Northfield, and 100.00 and 0.20 at Southgate."""

import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import partial

import pytest
from django.db import DatabaseError, connection, transaction

from accounts.models import Dealer
from backoffice.tests.importing import Importer
from backoffice.verify.books import find_differences
from core.calendar import Month
from core.errors import Refused
from events.models import Event
from pricing.kinds import PriceType
from products.resellers.services.cancel_dealer import cancel_dealer
from products.resellers.services.clean_up import announce_dated_changes
from products.resellers.services.move_dealer import undo_move
from products.resellers.services.prices import add_price
from products.resellers.services.reseller_status import activate_reseller, disable_reseller
from products.resellers.services.withdraw_usage import withdraw_usage
from products.resellers.tests.bus import Messages, deliver
from tests.story import Story, context_at, customer, instant, tiers
from tests.support.api_client import Api
from tests.support.racing import race
from usage.models import DailyUsage, UsageRow
from usage.services.record_usage import Usage, record_usage

pytestmark = pytest.mark.django_db
LATE = {"apply_to_charged": True, "reason": "Entered late"}


@pytest.fixture
def north():
    return customer()


@pytest.fixture
def south():
    story = Story("Southgate")
    story.prices(setup="500", base="60", Craigslist="40", per_record="0.20")
    return story


def undo(dealer, *, on, **options):
    return undo_move(dealer_id=dealer.id, context=context_at(on), **options)


def owed(*stories, on):
    """Bill twice, check the books, and return what each reseller owes in all."""
    for story in stories:
        story.bill(on=on)
        assert story.bill(on=on).lines == []
    assert find_differences() == []
    return [story.net_due for story in stories]


def send(dealer_id, *, id="t", on="2026-05-03", **more):
    row = Usage(id, dealer_id, "Insert", 100, instant(on))
    receipt = record_usage(rows={0: row}, context=context_at("2026-05-10"), **more)
    return receipt.accepted, receipt.duplicates, receipt.rejected


def usage():
    return sorted(DailyUsage.objects.values_list("account__name", "day__month", "quantity"))


def test_each_reseller_pays_for_its_own_months_under_either_id(north, south):
    successor = north.move(north.dealer, to=south, month="2026-05", on="2026-04-20")
    assert not successor.charges.exists()
    north.use(successor, records=100, on="2026-04-30T23:59:59")
    north.use(north.dealer, records=300, on="2026-05-01")

    assert owed(north, south, on="2026-06-01") == [80 + 10, 100 + 60 + 100]
    assert (successor.predecessor, successor.first_month) == (north.dealer, Month.parse("2026-04"))


def test_a_charged_month_is_refused_and_then_corrected_at_both_resellers(north, south):
    north.use(north.dealer, records=100, on="2026-05-03")
    north.bill(on="2026-06-01")
    with pytest.raises(Refused, match="earliest month allowed is 2026-07"):
        north.move(north.dealer, to=south, month="2026-05", on="2026-06-02")
    north.move(north.dealer, to=south, month="2026-05", on="2026-06-02", dry_run=True, **LATE)
    assert (Dealer.objects.count(), usage()) == (1, [("Northfield Motors", 5, 100)])

    successor = north.move(north.dealer, to=south, month="2026-05", on="2026-06-02", **LATE)
    assert north.move(north.dealer, to=south, month="2026-05", on="2026-06-03") == successor
    assert owed(north, south, on="2026-07-01") == [80, 3 * 100 + 20]

    with pytest.raises(Refused, match="already charged for July"):
        undo(north.dealer, on="2026-07-02")
    undo(north.dealer, on="2026-07-02", **LATE)
    assert undo(north.dealer, on="2026-07-02", **LATE)[0] is None
    north.use(successor, records=50, on="2026-07-03")
    assert owed(north, south, on="2026-08-01") == [5 * 80 + 10 + 5, 0]


def test_months_paid_ahead_are_credited_whatever_the_term(south):
    north = Story()
    north.prices(base="50", Craigslist="30")
    north.term("Annual", start="2026-01")
    dealer = north.onboard(on="2026-04-01")
    north.bill(on="2026-04-15")
    with pytest.raises(Refused, match="earliest month allowed is 2027-01"):
        north.move(dealer, to=south, month="2026-06", on="2026-04-20")
    north.move(dealer, to=south, month="2026-06", on="2026-04-20", **LATE)

    assert owed(north, south, on="2026-06-15") == [2 * 80, 100]


def test_a_move_that_alters_a_top_up_is_a_correction(north, south):
    add_price(
        account_id=south.reseller.id,
        type=PriceType.MINIMUM,
        amount=Decimal(500),
        starts_at=instant("2026-05-01"),
        context=context_at("2026-05-01"),
    )
    south.bill(on="2026-06-01")
    with pytest.raises(Refused, match="earliest month allowed is 2026-06"):
        north.move(north.dealer, to=south, month="2026-05", on="2026-06-02")
    north.move(north.dealer, to=south, month="2026-05", on="2026-06-02", **LATE)

    assert owed(north, south, on="2026-07-01") == [80, 500 + 500 + 100]


def test_a_dealer_moves_back_and_a_move_is_undone_from_the_end(north, south):
    second = north.move(north.dealer, to=south, month="2026-05", on="2026-04-20")
    third = south.move(second, to=north, month="2026-06", on="2026-04-21")
    with pytest.raises(Refused, match="moved again"):
        undo(north.dealer, on="2026-04-22")
    with pytest.raises(Refused, match="Undo that move"):
        cancel_dealer(dealer_id=third.id, reason="A mistake", context=context_at("2026-04-22"))
    for month in ("04", "05", "06"):
        north.use(second, records=100, on=f"2026-{month}-25")

    assert owed(north, south, on="2026-07-01") == [3 * 80 + 2 * 10, 100 + 20]


def test_sources_keep_their_own_ends_there_and_back(north, south):
    north.price("Kijiji", "7")
    north.add(north.dealer, "Kijiji", on="2026-04-01")
    north.remove(north.dealer, "Kijiji", on="2026-05-10")

    def periods(dealer):
        return {(str(each.source), str(each.starts_on), str(each.ends_on)) for each in dealer.subscriptions.all()}

    before = periods(north.dealer)
    successor = north.move(north.dealer, to=south, month="2026-05", on="2026-05-11")
    assert periods(successor) == {(name, "2026-05-01", end) for name, _, end in before}
    assert {end for *_, end in periods(north.dealer)} == {"2026-04-30"}
    undo(north.dealer, on="2026-05-12", **LATE)
    assert periods(north.dealer) == before
    assert owed(north, south, on="2026-06-01") == [87 + 87 + 80, 0]


def test_the_rest_of_a_trial_is_free_at_the_new_reseller(north, south):
    dealer = north.onboard("Zenith", on="2026-04-10", trial="2026-06-15")
    successor = north.move(dealer, to=south, month="2026-05", on="2026-04-20")

    assert (owed(south, on="2026-07-01"), str(successor.first_month)) == ([50 + 100], "2026-06")


@pytest.mark.parametrize(
    ("month", "complaint"), [("2026-04", "Give 2026-05 or"), ("2028-05", "two years"), ("2026-05", "last day")]
)
def test_a_month_outside_the_dealers_service_is_refused(north, south, month, complaint):
    north.disable(north.dealer, on="2026-04-10")
    with pytest.raises(Refused, match=complaint):
        north.move(north.dealer, to=south, month=month, on="2026-04-20")


def test_the_dealers_of_a_reseller_that_ends_can_move(north, south):
    disable_reseller(account_id=north.reseller.id, context=context_at("2026-04-10"))
    north.move(north.dealer, to=south, month="2026-05", on="2026-04-20")
    activate_reseller(account_id=north.reseller.id, context=context_at("2026-04-21"))

    assert owed(north, south, on="2026-06-01") == [80, 200]


def test_a_transaction_counts_once_under_any_id_and_can_be_withdrawn(north, south):
    Dealer.objects.update(external_id="D-1")
    send(north.dealer.id)
    send(north.dealer.id, id="wrong")
    withdraw_usage(row_ids=["wrong"], reason="A test", context=context_at("2026-05-10"))
    successor = north.move(north.dealer, to=south, month="2026-05", on="2026-05-10")
    by_number = {"dealer_external_ids": {0: "D-1"}}

    assert [send(north.dealer.id), send(successor.id), send(None, **by_number)] == [(0, 1, {})] * 3
    assert send(north.dealer.id, id="april", on="2026-04-03", **by_number) == (1, 0, {})
    assert usage() == [("Northfield Motors", 4, 100), ("Southgate", 5, 100)]
    assert set(UsageRow.objects.filter(account=south.reseller).values_list("id", flat=True)) == {"t", "wrong"}
    withdraw_usage(row_ids=["t"], reason="A test", context=context_at("2026-05-11"))
    assert owed(north, south, on="2026-06-01") == [90, 200]


def test_the_database_lets_usage_follow_only_its_own_dealer(north, south):
    send(north.dealer.id)
    stranger = south.onboard(on="2026-04-01")
    north.move(north.dealer, to=south, month="2026-06", on="2026-05-10")
    for change in ({"dealer": stranger, "account": south.reseller}, {"account": south.reseller}):
        with pytest.raises(DatabaseError, match="unless its dealer moved"), transaction.atomic():
            UsageRow.objects.update(**change)


def test_events_and_the_external_id_wait_for_the_day(north, south):
    Dealer.objects.update(external_id="D-1")
    successor = north.move(north.dealer, to=south, month="2026-05", on="2026-04-20")

    def after_the_check(on):
        announce_dated_changes(context=context_at(on))
        counts = [Event.objects.filter(type=type).count() for type in ("DealerMoved", "DealerOnboarded")]
        return Dealer.objects.get(external_id="D-1"), *counts

    assert after_the_check("2026-04-30") == (north.dealer, 0, 1)
    assert after_the_check("2026-05-01") == after_the_check("2026-05-02") == (successor, 1, 2)


def test_a_message_under_the_old_id_reaches_the_successor(north, south):
    north.move(north.dealer, to=south, month="2026-05", on="2026-04-20")
    deliver(Messages(north.reseller.id, north.dealer.id).leaving("2026-05-31"), on="2026-05-10")

    assert owed(north, south, on="2026-07-01") == [80, 100]


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("is_usage_first", [True, False])
def test_usage_that_arrives_during_a_move_goes_to_the_new_reseller(north, south, is_usage_first):
    move = partial(north.move, north.dealer, to=south, month="2026-05", on="2026-05-10")
    first, second = (partial(send, north.dealer.id), move)[:: 1 if is_usage_first else -1]
    with ThreadPoolExecutor(1) as pool, transaction.atomic(), connection.cursor() as cursor:
        first()
        running, is_waiting = pool.submit(race, second), False
        while not is_waiting and not running.done():
            time.sleep(0.01)
            cursor.execute("SELECT EXISTS (SELECT FROM pg_locks WHERE pg_backend_pid() = ANY (pg_blocking_pids(pid)))")
            (is_waiting,) = cursor.fetchone()
    running.result()

    assert (is_waiting, usage(), find_differences()) == (True, [("Southgate", 5, 100)], [])


def test_the_routes_link_both_records_and_keep_a_portal_to_its_own(north, south, api, time_machine):
    time_machine.move_to(instant("2026-04-20"))
    url, body = f"/dealers/{north.dealer.id}", {"resellerId": str(south.reseller.id), "fromMonth": "2026-05"}
    tried = api.post(f"{url}/move", body | {"dryRun": True}, expect=201)
    assert (tried["dealerId"], [each["amount"] for each in tried["newCharges"]]) == (None, [60, 40])

    id = api.post(f"{url}/move", body, expect=201)["dealerId"]
    assert api.get(url)["successorId"] == id
    assert api.get(f"/dealers/{id}")["predecessorId"] == str(north.dealer.id)
    Api(account=north.reseller).get(f"/dealers/{id}", expect=404)
    api.post(f"{url}/move/undo", {}, expect=200)
    assert api.get(url)["successorId"] is None
    assert owed(north, south, on="2026-06-01") == [240, 0]


def test_a_file_finds_a_moved_dealer_by_its_name_number_or_any_id(south, tmp_path):
    north = Story()
    dealer = north.onboard("ABC", on="2026-03-01")
    Dealer.objects.update(external_id="D-1")
    successor = north.move(dealer, to=south, month="2026-04", on="2026-04-02")
    names, days = ["ABC", "D-1", dealer.id, successor.id], ["2026-03-31", "2026-04-01"]
    rows = [f"{name}{on},{name},Insert,5,{on}" for name in names for on in days]
    Importer(tmp_path)("usage", "transaction id,dealer,operation type,record count,transaction date", *rows)

    assert usage() == [("Northfield Motors", 3, 20), ("Southgate", 4, 20)]


def test_a_late_move_takes_its_records_out_of_the_pool(south):
    north = Story()
    north.prices(base="50", Craigslist="30")
    pooled = {"tiers": tiers("Volume"), "tier_scope": "Reseller", "starts_at": instant("2026-04-01")}
    add_price(account_id=north.reseller.id, type=PriceType.PER_RECORD, **pooled, context=context_at("2026-04-01"))
    dealers = [north.onboard(name, on="2026-04-01") for name in ("ABC", "Zenith")]
    for each in dealers:
        north.use(each, records=800, on="2026-05-03")
    north.bill(on="2026-06-01")
    north.move(dealers[0], to=south, month="2026-05", on="2026-06-02", **LATE)

    assert owed(north, south, on="2026-07-01") == [80 + 4 * 80 + 80, 3 * 100 + 160]
