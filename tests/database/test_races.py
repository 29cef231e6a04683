from functools import partial

import pytest
from django.db import transaction

from core.errors import Refused
from events.models import Event
from invoicing.charges.store import record_due
from invoicing.models import Charge, Invoice, Run
from invoicing.product import product_of
from invoicing.services.runs import bill_run_account, open_run, pending_results
from invoicing.services.schedule import open_scheduled_run
from payments.models import Payment
from tests.story import context_at, customer, day, instant
from tests.support.racing import race
from usage.models import DailyUsage
from usage.services.record_usage import Usage, record_usage

pytestmark = pytest.mark.django_db(transaction=True)


def records_charged():
    return list(Charge.objects.filter(type="UsageBasedCharges").order_by("id").values_list("quantity", flat=True))


def test_six_runs_at_once_issue_one_invoice():
    story = customer()

    runs = race(*[partial(story.bill, on="2026-05-01")] * 6)

    assert sorted(run.totals for run in runs) == [[], [], [], [], [], ["160.00"]]
    assert Invoice.objects.count() == 1


@pytest.mark.slow
def test_twenty_resellers_in_parallel_get_twenty_consecutive_numbers():
    stories = [customer(f"Reseller {n}") for n in range(20)]

    race(*(partial(story.bill, on="2026-04-15") for story in stories))

    assert sorted(each.number for each in Invoice.objects.all()) == [f"INV-2026-04-{n:04}" for n in range(1, 21)]


def test_a_task_handed_to_two_workers_bills_and_announces_once():
    customer()
    run = open_run(context=context_at("2026-04-15"))

    race(*[partial(bill_run_account, result_id=pending_results(run)[0], context=context_at("2026-04-15"))] * 2)

    assert list(run.results.values_list("outcome", "total")) == [("Billed", 80)]
    assert Event.objects.filter(type="InvoiceGenerated").count() == 1


def test_several_schedulers_open_one_run():
    race(*[partial(open_scheduled_run, hour=0, context=context_at("2026-05-01"))] * 4)

    assert Run.objects.count() == 1


def test_the_same_ids_in_batches_at_once_count_once():
    dealer = customer().dealer
    rows = [Usage(f"t{n}", dealer.id, "Insert", 1, instant(f"2026-04-{n % 28 + 1:02}")) for n in range(300)]
    batches = [dict(enumerate(order)) for order in (rows, rows[::-1], rows, rows[::-1])]

    receipts = race(*(partial(record_usage, rows=batch, context=context_at("2026-05-01")) for batch in batches))

    assert (sum(each.accepted for each in receipts), sum(each.duplicates for each in receipts)) == (300, 900)
    assert sum(each.quantity for each in DailyUsage.objects.all()) == 300


def test_usage_that_pours_in_during_runs_is_billed_once():
    story = customer()

    def send():
        for _ in range(15):
            story.use(story.dealer, records=1, on="2026-04-10")

    def bill():
        for _ in range(5):
            story.bill(on="2026-05-01")

    assert race(send, send, bill) == [None] * 3
    story.bill(on="2026-06-01")

    assert sum(records_charged()) == 30


def test_usage_that_commits_after_a_run_has_read_its_day_goes_on_the_next_invoice():
    story = customer()
    story.use(story.dealer, records=100, on="2026-04-10")

    with transaction.atomic():
        due = product_of(story.reseller).find_due(story.reseller, on=day("2026-05-01"), for_run=True)
        race(partial(story.use, story.dealer, records=7, on="2026-04-10"))
        record_due(story.reseller, due, context=context_at("2026-05-01"))
    story.bill(on="2026-06-01")

    assert sorted(records_charged()) == [7, 100]


def test_of_two_payments_for_what_remains_one_succeeds():
    story = customer()
    (invoice,) = story.bill(on="2026-04-15").invoices

    outcomes = race(*[partial(story.pay, "80", on="2026-04-20", to={invoice: "80"})] * 2)

    assert {type(outcome) for outcome in outcomes} == {Payment, Refused}
    assert (Invoice.objects.get().remaining, Payment.objects.count()) == (0, 1)


def test_one_reference_sent_four_times_at_once_is_one_payment():
    story = customer()

    assert set(race(*[partial(story.pay, "80", on="2026-04-20", reference="T1")] * 4)) == {Payment.objects.get()}


def test_a_payment_during_a_run_pays_the_new_invoice_whichever_is_first():
    story = customer()

    race(partial(story.bill, on="2026-04-15"), partial(story.pay, "80", on="2026-04-15"))

    assert Invoice.objects.get().remaining == 0


def test_a_source_added_four_times_at_once_is_charged_once():
    story = customer()
    story.prices(Facebook="30")

    assert race(*[partial(story.add, story.dealer, "Facebook", on="2026-04-05")] * 4) == [None] * 4
    assert story.bill(on="2026-04-15").totals == ["106.00"]
