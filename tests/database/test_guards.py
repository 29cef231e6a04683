"""What PostgreSQL refuses by itself. Each statement commits on its own, so deferred checks run too."""

import pytest
from django.db import DatabaseError, connection

from invoicing.models import Invoice
from products.ads.tests.advertiser import Advertiser
from products.messaging.tests import traffic
from tests.story import Story


@pytest.fixture(autouse=True)
def invoiced(transactional_db):
    story = Story()
    story.prices(setup="100", base="50", Craigslist="30", per_record="0.10")
    story.use(story.onboard(on="2026-04-01"), records=10, on="2026-04-10")
    story.bill(on="2026-05-01")
    story.pay("10", on="2026-05-02")
    story.onboard("Not yet invoiced", on="2026-05-03")


def execute(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.rowcount


def refused(statement, *, by):
    with pytest.raises(DatabaseError, match=by):
        execute(statement)


def copy_of(table, where="true", **changes):
    """SQL that inserts a row again, with a new id and any `changes`."""
    pairs = ", ".join(f"'{column}', {value}" for column, value in ({"id": "gen_random_uuid()"} | changes).items())
    return f"""INSERT INTO {table} SELECT copy.* FROM (SELECT * FROM {table} WHERE {where} LIMIT 1) original,
        jsonb_populate_record(NULL::{table}, to_jsonb(original) || jsonb_build_object({pairs})) copy"""


def test_a_charge_cannot_be_doubled():
    for which, constraint in [
        ("type = 'Setup'", "setup_charged_once"),
        ("type = 'MonthlySubscription' AND source_id IS NULL", "subscription_charged_once"),
        ("source_id IS NOT NULL", "subscription_charged_once"),
        ("type = 'UsageBasedCharges'", "usage_charged_once"),
    ]:
        refused(copy_of("invoicing_charge", which, amount=1), by=constraint)
        assert execute(copy_of("invoicing_charge", which, cancelled_at="now()")) == 1


def test_a_charge_can_only_be_marked_invoiced_or_cancelled():
    for change in (
        "amount = 1",
        "description = 'x'",
        "wording = 'x'",
        "arguments = '{}'",
        "period = '2020-01-01'",
        "is_invoiced = false",
    ):
        refused(f"UPDATE invoicing_charge SET {change}", by="Cannot update")
    refused("DELETE FROM invoicing_charge WHERE NOT is_invoiced", by="Cannot delete")

    assert execute("UPDATE invoicing_charge SET cancelled_at = now() WHERE NOT is_invoiced") == 3
    refused("UPDATE invoicing_charge SET cancelled_at = NULL", by="Cannot update")


def test_versions_of_a_price_cannot_overlap():
    for which in (
        "type = 'Setup'",
        "type = 'PricePerRecord'",
        "type = 'MonthlySubscription' AND source_id IS NULL",
        "source_id IS NOT NULL",
    ):
        refused(copy_of("pricing_price", which, starts_at="'2026-06-01'"), by="price_versions_never_overlap")
        assert execute(copy_of("pricing_price", which, starts_at="'2019-01-01'", ends_at="starts_at")) == 1


def test_an_issued_invoice_cannot_be_changed():
    before = Invoice.objects.values().get()
    for change in (
        "total = 300, subtotal = 300, remaining = 290",
        "customer_name = 'x'",
        "due_on = due_on + 1",
        "number = 'INV-1'",
        "number = ''",
        "sequence = 7",
        "paid_on = '2026-05-05'",
    ):
        refused(f"UPDATE invoicing_invoice SET {change}", by="Cannot update")
    refused("UPDATE invoicing_invoice SET remaining = 0", by="invoice_remaining_adds_up")
    refused("UPDATE invoicing_invoice SET paid = total, remaining = 0", by="must equal its allocations")
    refused("UPDATE invoicing_invoiceline SET dealer_name = 'x'", by="Cannot update")

    assert Invoice.objects.values().get() == before


def test_an_issued_invoice_cannot_be_added_to_or_copied():
    waiting = "(SELECT id FROM invoicing_charge WHERE NOT is_invoiced LIMIT 1)"

    refused(copy_of("invoicing_invoiceline", charge_id=waiting), by="takes no more lines")
    refused(copy_of("invoicing_invoice"), by="invoice_number_used_once")
    refused(copy_of("invoicing_invoice", number="'INV-2'"), by="sum of its lines")
    refused(copy_of("invoicing_allocation"), by="must equal its allocations")


def test_nothing_issued_or_paid_can_be_deleted_or_truncated():
    for table in ("invoice", "invoiceline", "charge", "credit", "allocation", "numbercounter"):
        refused(f"DELETE FROM invoicing_{table}", by="Cannot delete")
        refused(f"TRUNCATE invoicing_{table} CASCADE", by=f"Cannot truncate the invoicing_{table} table")
    refused("DELETE FROM payments_payment", by="Cannot delete")


def test_a_row_cannot_name_what_does_not_exist():
    unknown = "gen_random_uuid()"
    for table, which, free, columns in [
        ("invoicing_charge", "true", {"cancelled_at": "now()"}, "account_id dealer_id source_id price_id"),
        ("usage_usagerow", "true", {}, "account_id dealer_id source_id"),
        ("invoicing_invoiceline", "true", {"is_void": "true"}, "invoice_id"),
    ]:
        for column in columns.split():
            refused(copy_of(table, which, **free, **{column: unknown}), by="is not in")
            refused(f"UPDATE {table} SET {column} = {unknown}", by="Cannot update")


def test_a_sum_of_usage_cannot_name_what_does_not_exist():
    insert = "INSERT INTO usage_monthlyusage (account_id, dealer_id, month, records)"
    for column in ("account_id", "dealer_id"):
        ids = "account_id, dealer_id".replace(column, "gen_random_uuid()")
        refused(f"{insert} SELECT {ids}, '2020-01-01', records FROM usage_monthlyusage", by="is not in")
        refused(f"UPDATE usage_monthlyusage SET {column} = gen_random_uuid()", by="Cannot update")


def test_a_line_cannot_name_a_charge_that_does_not_exist():
    unissued = copy_of("invoicing_invoice", number="''", subtotal=0, total=0, paid=0, remaining=0)
    invoice = "(SELECT id FROM invoicing_invoice WHERE number = '')"
    line = copy_of("invoicing_invoiceline", invoice_id=invoice, charge_id="gen_random_uuid()")
    refused(f"{unissued}; {line}", by="is not in invoicing_charge")


def test_what_is_named_stays_and_keeps_its_id():
    for table in ("accounts_account", "accounts_dealer", "accounts_source", "pricing_price"):
        refused(f"DELETE FROM {table}", by="Cannot delete")
        refused(f"UPDATE {table} SET id = gen_random_uuid()", by="Cannot update")


def test_an_ad_charge_or_a_message_names_an_account_of_its_own_kind_which_stays():
    Advertiser(funds=10).charge("1")
    traffic.price(), traffic.cost(), traffic.send(traffic.event())
    reseller = "(SELECT account_ptr_id FROM resellers_reseller)"
    for table, accounts in [("ads_adcharge", "ads_adaccount"), ("messaging_message", "messaging_messagingaccount")]:
        assert execute(copy_of(table)) == 1
        refused(copy_of(table, account_id=reseller), by=f"is not in {accounts}")
        refused(f"UPDATE {table} SET account_id = {reseller}", by="Cannot update")
        refused(f"UPDATE {accounts} SET account_ptr_id = {reseller}", by="Cannot update")
        refused(f"DELETE FROM {accounts}", by="(?i)cannot|never")


def test_an_account_without_a_kind_is_refused_since_no_run_would_bill_it():
    Advertiser(funds=10)

    refused(copy_of("accounts_account", kind="''"), by="account_has_a_kind")
