"""Sources under their old ids, and the dates on which a dealer had each."""

from uuid import uuid4

import pytest

from accounts.models import Source
from backoffice.tests.importing import Importer, counts, places
from events.models import Event
from products.resellers.verification import verify_charges

HEADER = "reseller,name,sources,onboarded date,billed through"


@pytest.fixture
def load(story, tmp_path):
    story.prices(base="50", Craigslist="30", **{"Cars, Inc": "60"})
    return Importer(tmp_path)


def dealer(sources, billed_through="2026-01"):
    return f'Northfield Motors,ABC,"{sources}",2026-01-01,{billed_through}'


@pytest.mark.parametrize(("billed_through", "january"), [("2026-01", 0), ("none", 80)])
def test_each_source_is_billed_for_its_own_months(story, load, billed_through, january):
    row = dealer("Craigslist until 2026-02-10|Cars, Inc from 2026-03-01|Craigslist from 2026-04-16", billed_through)
    events = Event.objects.count()

    assert [counts(load("dealers", HEADER, row)) for _ in range(2)] == [(1, 0), (0, 1)]

    assert Event.objects.count() == events
    assert story.bill(on="2026-05-01").totals == [f"{january + 80 + 110 + 125 + 140}.00"]
    assert list(verify_charges(story.reseller)) == []


@pytest.mark.parametrize(
    "sources",
    [
        "Craigslist from 2025-12-31",
        "Craigslist from 2028-04-21",
        "Craigslist from 2026-02-30",
        "Craigslist from 2026-02-05 until 2026-02-04",
        "Craigslist until 2026-02-10|Craigslist from 2026-02-20",
        "Craigslist|Craigslist from 2026-03-01",
    ],
)
def test_impossible_dates_are_refused(load, sources):
    assert places(load("dealers", HEADER, dealer(sources))) == [(2, "sources")]


@pytest.mark.parametrize("changed", ["Craigslist from 2026-02-02", "Craigslist from 2026-02-01 until 2026-03-31"])
def test_a_repeat_with_other_dates_is_refused(load, changed):
    load("dealers", HEADER, dealer("Craigslist from 2026-02-01"))

    assert places(load("dealers", HEADER, dealer(changed))) == [(2, "sources")]


def test_a_source_keeps_its_id_and_never_gets_a_namesake(load):
    id = uuid4()

    assert counts(load("sources", "source id,name", f"{id},CarGurus", f"{id},cargurus")) == (1, 1)

    assert Source.objects.get(id=id).name == "CarGurus"
    assert places(load("sources", "source id,name", f"{id},Other", f"{uuid4()},Craigslist")) == [
        (2, "name"),
        (3, "name"),
    ]
