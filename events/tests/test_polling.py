"""`GET /events?after=` gives each event once."""

from random import Random
from threading import Event as Flag
from time import sleep

import pytest
from django.db import DatabaseError, connection, transaction
from django.test.utils import CaptureQueriesContext

from events.models import Event
from events.outbox import NewEvent, publish
from events.polling import EVENTS_PER_POLL
from tests.api.world import undone
from tests.factories import ResellerFactory
from tests.story import context_at
from tests.support.api_client import Api
from tests.support.racing import race


def write(*numbers, type="InvoicePaid", on="2026-04-01"):
    publish(*(NewEvent(type, None, {"n": n}) for n in numbers), context=context_at(on))


class Poller:
    def __init__(self, api, **query):
        self.api, self.query, self.cursor = api, query, ""

    def once(self):
        answer = self.api.get("/events", after=self.cursor, **self.query)
        self.cursor = answer["nextCursor"]
        return [each["n"] for each in answer["data"]], answer["hasMore"]

    def drain(self):
        numbers, has_more = self.once()
        return numbers + self.drain() if has_more else numbers


def test_a_poller_starts_at_the_beginning_and_continues_from_its_cursor(api):
    poller = Poller(api, rowsPerPage=2)
    assert poller.once() == ([], False)
    write(4, on="2026-04-02")
    write(1, 2, 3)

    assert [poller.once() for _ in range(3)] == [([1, 2], True), ([3, 4], False), ([], False)]
    write(5, on="2026-03-01")
    assert poller.drain() == [5]
    assert Poller(api).drain() == [1, 2, 3, 4, 5]


def test_filters_and_credentials_work_as_on_the_list(api):
    write(1)
    write(2, type="PaymentReversed", on="2026-04-02")
    write(3, on="2026-04-03")

    assert Poller(api, type="invoicepaid", rowsPerPage=1).drain() == [1, 3]
    assert Poller(api, startDate="2026-04-02", endDate="2026-04-02").drain() == [2]
    Api(account=ResellerFactory()).get("/events", after="", expect=403)
    assert list(api.get("/events", after="", pageNumber=2, expect=400)["errors"]) == ["pageNumber"]
    assert "is not a cursor" in api.get("/events", after="17", expect=400)["message"]


def test_a_poll_does_a_bounded_amount_of_work_however_many_events_wait(api):
    write(*range(2 * EVENTS_PER_POLL))
    write(-1, type="PaymentReversed", on="2026-04-02")
    poller = Poller(api, type="PaymentReversed")

    with CaptureQueriesContext(connection) as queries:
        assert poller.once() == ([], True)
        assert len(queries) <= 12
    assert Event.objects.exclude(position=None).count() == EVENTS_PER_POLL
    assert [poller.once(), poller.once()] == [([], True), ([-1], False)]


def test_a_cursor_past_what_the_books_were_put_back_to_is_refused(api):
    write(1)
    kept, lost = Poller(api), Poller(api)
    kept.drain()
    with undone():
        write(2)
        lost.drain()
    write(3)

    assert api.get("/events", after=lost.cursor, expect=400)["code"] == "UNKNOWN_CURSOR"
    assert kept.drain() == [3]


@pytest.mark.parametrize("change", [{"position": 9}, {"position": None}, {"payload": {}}])
def test_the_database_refuses_to_move_or_change_an_event(api, change):
    write(1)
    Poller(api).drain()

    with pytest.raises(DatabaseError, match="Cannot update"):
        Event.objects.update(**change)


def test_pollers_see_each_event_once_while_writers_commit_out_of_order(transactional_db):
    api, is_written, is_overtaken, finished = Api(), Flag(), Flag(), []

    def slowest():
        with transaction.atomic():
            write(0, on="2026-03-01")
            is_written.set()
            assert is_overtaken.wait(30)
        finished.append(0)

    def writer(first):
        dice = Random(first)
        assert is_written.wait(30)
        for number in range(first, first + 20):
            with transaction.atomic():
                write(number)
                sleep(dice.random() / 50)
        finished.append(first)

    def reader():
        poller, seen = Poller(api, rowsPerPage=7), []
        for _ in range(2000):
            was_over = len(finished) == 4
            seen += poller.drain()
            if len(seen) >= 10:
                is_overtaken.set()
            if was_over:
                break
        return seen

    one, other, *_ = race(reader, reader, slowest, *(lambda first=first: writer(first) for first in (1, 21, 41)))

    assert one == other
    assert sorted(one) == list(range(61))
    assert one.index(0) >= 10
