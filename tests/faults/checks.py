"""What must hold afterwards. Each check reads the tables itself, and returns what it finds wrong."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

from tests.faults.load import FUNDS, PAYMENTS, PREPAYMENTS, QUEUED, USAGE

_OF_RESELLERS = "account_id NOT IN (SELECT account_ptr_id FROM policies_policy)"  # A policy's invoice is older.
_INVOICES = f"""
    SELECT invoice.account_id::text, issued_on, due_on, cycle_start, cycle_end, total, remaining, array(
        SELECT concat_ws(' | ', dealer_name, wording, description, arguments, service_start, service_end,
            quantity, amount)
        FROM invoicing_invoiceline line JOIN invoicing_charge charge ON charge.id = line.charge_id
        WHERE line.invoice_id = invoice.id ORDER BY position
    )::text
    FROM invoicing_invoice invoice WHERE {_OF_RESELLERS}
"""


def invoices_in(books):
    """Return the invoices without their numbers, which depend on the order in which accounts were billed."""
    return Counter(books.execute(_INVOICES))


def usage_is_there_once(books, drill):
    rows = [(row["transactionId"], row["dealerId"], row["recordCount"]) for _, row in _usage(drill)]
    sums = Counter()
    for _, row in _usage(drill):
        sums[row["dealerId"], _day_of(row)] += row["recordCount"]
    return [
        *_differences(rows, books.execute("SELECT id, dealer_id::text, records FROM usage_usagerow")),
        *_differences(
            [(*key, records) for key, records in sums.items()],
            books.execute("SELECT dealer_id::text, day, quantity FROM usage_dailyusage"),
        ),
    ]


def payments_are_there_once(books, drill):
    sent = drill.load.acknowledged
    expected = [(body["notes"], body["totalAmount"]) for _, body in sent[PAYMENTS] + sent[PREPAYMENTS]]
    expected += [(body["referenceNumber"], body["amount"]) for _, body in sent[QUEUED]]
    expected += [(body["transactionId"], body["amount"]) for _, body in sent[FUNDS]]
    stored = books.execute("SELECT coalesce(nullif(reference, ''), notes), amount FROM payments_payment")
    return _differences(expected, stored)


def numbers_have_no_gaps(books, drill):
    count = len(drill.load.dealers_of)
    expected = [(f"INV-{day:%Y-%m}-{number:04}",) for day in drill.days for number in range(1, count + 1)]
    return _differences(expected, books.execute(f"SELECT number FROM invoicing_invoice WHERE {_OF_RESELLERS}"))


def invoices_equal_the_undisturbed(books, drill):
    return _differences(drill.undisturbed_invoices, invoices_in(books))


def totals_follow_the_prices(books, drill):
    """80.00 a dealer, and 0.10 for each record that was acknowledged the month before, late or not."""
    records = defaultdict(Counter)
    for day, row in _usage(drill):
        records[day][row["dealerId"]] += row["recordCount"]
    expected = [
        (reseller, day, sum(80 + Decimal("0.10") * records[before][dealer] for dealer in dealers))
        for before, day in zip([None, *drill.days], drill.days, strict=False)
        for reseller, dealers in drill.load.dealers_of.items()
    ]
    totals = f"SELECT account_id::text, issued_on, total FROM invoicing_invoice WHERE {_OF_RESELLERS}"
    return _differences(expected, books.execute(totals))


def nothing_failed_or_waits(books, drill):
    query = """
        SELECT 'A result is ' || outcome || ': ' || error FROM invoicing_runresult
        WHERE outcome IN ('Pending', 'Failed')
        UNION ALL SELECT 'A message is parked: ' || reason FROM events_parked
    """
    return [problem for (problem,) in books.execute(query)] + drill.load.wrong_answers


def each_event_is_written_once_and_published(books, drill):
    counts = """
        SELECT (SELECT count(*) FROM invoicing_invoice), count(*) FROM events_event WHERE type = 'InvoiceGenerated'
    """
    invoices, events = books.execute(counts).fetchone()
    unpublished = {id for (id,) in books.execute("SELECT id::text FROM events_event")} - drill.published
    problems = [f"The event {id} never reached NATS." for id in unpublished]
    return problems + ([f"{invoices} invoices have {events} events."] if invoices != events else [])


def late_usage_is_charged_to_its_own_month(books, drill):
    """Usage from the last month is left out, as no run has billed it yet."""
    expected = Counter()
    for day, row in _usage(drill):
        if day != drill.days[-1]:
            expected[row["dealerId"], _day_of(row).replace(day=1)] += Decimal("0.10") * row["recordCount"]
    charged = """
        SELECT dealer_id::text, date_trunc('month', service_start)::date, sum(amount) FROM invoicing_charge
        WHERE type = 'UsageBasedCharges' GROUP BY 1, 2
    """
    return _differences([(*key, amount) for key, amount in expected.items()], books.execute(charged))


def each_invoice_is_mailed_whole_under_one_id(books, drill):
    """A mail whose acceptance was lost is sent again, and its Message-ID lets the mailbox drop the copy."""
    mails = {
        (mail["Message-ID"], mail["To"], file.get_filename(), file.get_content().rstrip().endswith(b"%%EOF"))
        for mail in drill.site.mail.mails
        for file in mail.iter_attachments()
    }
    due = "SELECT customer_email, number || '.pdf', true FROM invoicing_invoice WHERE customer_email <> ''"
    return _differences(books.execute(due), [mail[1:] for mail in mails])


CHECKS = [
    usage_is_there_once,
    payments_are_there_once,
    numbers_have_no_gaps,
    invoices_equal_the_undisturbed,
    totals_follow_the_prices,
    nothing_failed_or_waits,
    each_event_is_written_once_and_published,
    late_usage_is_charged_to_its_own_month,
    each_invoice_is_mailed_whole_under_one_id,
]


def late_rows(drill):
    return [row for day, row in _usage(drill) if _day_of(row) < day]


def _day_of(row):
    return date.fromisoformat(row["transactionDate"][:10])


def _usage(drill):
    return [(day, row) for day, batch in drill.load.acknowledged[USAGE] for row in batch["transactions"]]


def _differences(expected, found):
    expected, found = Counter(expected), Counter(found)
    assert expected, "There is nothing to compare."
    return [f"Missing: {row}" for row in expected - found] + [f"Too many: {row}" for row in found - expected]
