from dataclasses import dataclass
from datetime import date

from django.db.models import Q

from accounts.models import Dealer
from core.calendar import Month
from core.db.compiled import compiled
from tests.factories import ResellerFactory
from tests.story import context_at

APRIL, MAY = Month.parse("2026-04"), Month.parse("2026-05")


@dataclass(frozen=True)
class Wanted:
    account: object
    month: Month | None = None


def dealer(account, name, day):
    day = date.fromisoformat(day)
    created = context_at("2026-06-01").created
    return Dealer.objects.create(account=account, name=name, onboarded_on=day, billed_through=Month.of(day), **created)


def test_a_query_is_built_once_for_each_shape_and_run_with_each_calls_values(db):
    ours, theirs, built = ResellerFactory(), ResellerFactory(), []
    dealer(ours, "A", "2026-04-30"), dealer(ours, "B", "2026-05-01"), dealer(theirs, "C", "2026-05-31")

    @compiled
    def onboarded(wanted):
        built.append(wanted)
        month = wanted.month
        days = Q(onboarded_on__gte=month.first_day, onboarded_on__lte=month.last_day) if month else Q()
        return (
            Dealer.objects.filter(days, account=wanted.account).order_by("name").values_list("name", "billed_through")
        )

    assert onboarded(Wanted(ours, APRIL)) == [("A", APRIL)]
    assert onboarded(Wanted(ours, MAY)) == [("B", MAY)]
    assert onboarded(Wanted(theirs.id, MAY)) == [("C", MAY)]
    assert len(built) == 1
    assert onboarded(Wanted(ours)) == [("A", APRIL), ("B", MAY)]
    assert len(built) == 2


def test_collections_may_have_any_size_and_an_empty_one_needs_no_query(db, django_assert_num_queries):
    account = ResellerFactory()
    a, b, _ = (dealer(account, *each) for each in [("A", "2026-04-01"), ("B", "2026-04-02"), ("C", "2026-05-01")])

    @compiled
    def billed(months, *, but):
        return Dealer.objects.filter(billed_through__in=months).exclude(id__in=but).order_by("name").values_list("name")

    assert billed({APRIL}, but=[a.id]) == [("B",)]
    assert billed({MAY}, but=[b.id]) == [("C",)]
    assert billed({APRIL, MAY}, but=[a.id, b.id]) == [("C",)]
    assert billed({APRIL}, but=[]) == [("A",), ("B",)]
    assert billed({APRIL}, but=(a.id,)) == [("B",)]
    assert billed({APRIL}, but=(b.id,)) == [("A",)]
    with django_assert_num_queries(0):
        assert billed(set(), but=[a.id]) == []
