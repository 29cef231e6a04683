from decimal import Decimal
from threading import Event
from uuid import uuid4

import pytest
from django.db import InternalError, connection, transaction
from django.test.utils import CaptureQueriesContext

from backoffice.tests.busy_books import busy_books, damage
from backoffice.verify.books import all_checks, find_differences
from core import verification
from core.verification import Check, register_checks
from tests.servers.processes import run_manage
from tests.story import Story, customer
from tests.support.racing import race

APRIL, VOIDED, MAY = "INV-2026-04-0001", "INV-2026-05-0001", "INV-2026-05-0002"
NOTE = "CN-2026-04-0001"


def invoice(change, number=APRIL):
    drops = "DROP CONSTRAINT invoice_total_adds_up, DROP CONSTRAINT invoice_remaining_adds_up"
    drops += ", DROP CONSTRAINT invoice_taxes_add_up"
    return f"ALTER TABLE invoicing_invoice {drops}; UPDATE invoicing_invoice SET {change} WHERE number = '{number}'"


def note(change):
    unguard = "ALTER TABLE invoicing_creditnote DROP CONSTRAINT credit_note_adds_up"
    unguard += ", DROP CONSTRAINT credit_note_taxes_add_up"
    return f"{unguard}; UPDATE invoicing_creditnote SET {change} WHERE number = '{NOTE}'"


def leg(change, kind, ledger_account):
    entries = f"SELECT id FROM ledger_entry WHERE kind = '{kind}'"
    return f"UPDATE ledger_entryline SET {change} WHERE ledger_account = '{ledger_account}' AND entry_id IN ({entries})"


def unpost(kind):
    entries = f"FROM ledger_entry WHERE kind = '{kind}'"
    return f"DELETE FROM ledger_entryline WHERE entry_id IN (SELECT id {entries}); DELETE {entries}"


NO_ENTRY = "the journal has 0 such entries, but the documents call for 1."
UNVOID = f"UPDATE invoicing_invoiceline SET is_void = false; {invoice('voided_on = NULL', VOIDED)}"

DAMAGE = [
    (invoice("subtotal = 81"), f"Invoice {APRIL} has a subtotal of 81.00 USD, but its lines make 80.00 USD."),
    (invoice("tax = 8.01"), f"Invoice {APRIL} has tax of 8.01 USD, but its rate makes 8.00 USD."),
    (invoice("total = 80"), f"Invoice {APRIL} has a total of 80.00 USD, but its subtotal and tax make 88.00 USD."),
    (invoice("paid = 1"), f"Invoice {APRIL} shows 1.00 USD paid, but its allocations make 88.00 USD."),
    (invoice("credited = 0"), f"Invoice {APRIL} shows 0.00 USD credited, but its credit notes make 22.00 USD."),
    (invoice("written_off = 99", MAY), f"{MAY} shows 99.00 USD written off, but its write-offs make 88.00 USD."),
    (invoice("credited_beyond = 2"), "shows 2.00 USD turned into credit, but its credit notes make 22.00 USD."),
    (invoice("remaining = 5"), f"Invoice {APRIL} shows 5.00 USD remaining, but its figures leave 0.00 USD."),
    (invoice("remaining = 5"), "The balance of Receivables is 0.00 USD, but 5.00 USD remains on invoices."),
    ("DELETE FROM invoicing_void", f"{VOIDED} shows its day of voiding as 2026-05-03, but the record of it says none."),
    ("UPDATE invoicing_invoiceline SET is_void = true", f"Invoice {APRIL} has 2 void lines, but should have 0."),
    (note("total = 89"), f"Invoice {APRIL} has credit notes of 89.00 USD, above its total of 88.00 USD."),
    (note("subtotal = 21"), f"Credit note {NOTE} has a subtotal of 21.00 USD, but its lines make 20.00 USD."),
    (note("tax = 3"), f"Credit note {NOTE} has a total of 22.00 USD, but its subtotal and tax make 23.00 USD."),
    (note("excess = 21"), f"Credit note {NOTE} gave credit of 22.00 USD, but should have given 21.00 USD."),
    (f"DROP INDEX charge_invoiced_once; {UNVOID}", f"({VOIDED}, {MAY}) is on 2 live invoices, but may be on 1."),
    (
        "UPDATE invoicing_charge SET is_invoiced = false",
        "marked not invoiced, but the invoices' lines show it invoiced.",
    ),
    (
        "DELETE FROM invoicing_invoiceline WHERE NOT is_void",
        "marked invoiced, but the invoices' lines show it not invoiced.",
    ),
    (
        "UPDATE invoicing_credit SET remaining = 4 WHERE amount = 88",
        "of 2026-04-16 shows 4.00 USD unspent, but its allocations and withdrawals leave 0.00 USD.",
    ),
    (
        "UPDATE invoicing_credit SET remaining = 4 WHERE amount = 88",
        "CustomerCredit holds 0.00 USD, but 4.00 USD of credit is unspent.",
    ),
    (
        "UPDATE payments_payment SET amount = 86 WHERE amount = 85",
        "Payment {payment.id} gave credit of 88.00 USD, but should have given 89.00 USD.",
    ),
    (
        "DELETE FROM payments_payment WHERE amount = 85",
        "{payment.credit_id}, gave credit of 88.00 USD, but should have given 0.00 USD.",
    ),
    (
        "UPDATE payments_refund SET amount = 20",
        "Refund {paid_back.id} withdrew 22.00 USD of credit, but should have withdrawn 20.00 USD.",
    ),
    (
        "DELETE FROM invoicing_withdrawal",
        "Reversal {reversal.id} withdrew 0.00 USD of credit, but should have withdrawn 41.00 USD.",
    ),
    (
        "UPDATE payments_payment SET is_reversed = false",
        "Payment {cheque.id} is marked standing, but its reversals leave it reversed.",
    ),
    (
        leg("amount = 3", "CreditNote", "TaxPayable"),
        f"The entry of CreditNote {NOTE} debits 23.00 USD, but credits 22.00 USD.",
    ),
    ("DELETE FROM ledger_entryline WHERE amount = 3", "The entry of Payment FIRST was posted with 3 lines, but has 2."),
    (
        leg("ledger_account = 'Cash'", "WriteOff", "BadDebt"),
        "The balance of BadDebt is -10.00 USD, but the documents make it 80.00 USD.",
    ),
    (
        leg("period = '2026-03-01'", "CreditNote", "Revenue:MonthlySubscription"),
        f"{NOTE}, Revenue:MonthlySubscription, 2026-04: 0.00 USD is posted, but the document calls for 20.00 USD.",
    ),
    (unpost("Invoice"), f"Invoice {APRIL} on 2026-04-15: {NO_ENTRY}"),
    (unpost("Void"), f"Void of {VOIDED} on 2026-05-03: {NO_ENTRY}"),
    (unpost("Allocation"), f"to {APRIL} on 2026-04-16: {NO_ENTRY}"),
    (unpost("CreditNote"), f"CreditNote {NOTE} on 2026-04-17: {NO_ENTRY}"),
    (unpost("WriteOff"), f"WriteOff CN-2026-05-0001 on 2026-05-05: {NO_ENTRY}"),
    (unpost("Recovery"), f"of CN-2026-05-0001 on 2026-05-06: {NO_ENTRY}"),
    (unpost("Payment"), f"Payment {{payment.id}} on 2026-04-16: {NO_ENTRY}"),
    (unpost("Reversal"), f"Reversal {{reversal.id}} on 2026-05-04: {NO_ENTRY}"),
    (unpost("Refund"), f"Refund {{paid_back.id}} on 2026-04-18: {NO_ENTRY}"),
    (
        "UPDATE ledger_entry SET posted_on = '2026-03-31'",
        "on 2026-03-31: the journal has 1 such entries, but the documents call for 0.",
    ),
    (
        f"DELETE FROM invoicing_invoice WHERE number = '{VOIDED}'",
        f"{MAY} is number 2 of its series, where number 1 should come.",
    ),
    (note("sequence = 2"), f"{NOTE} is number 2 of its series, where number 1 should come."),
    (
        invoice("number = 'INV-2026-04-0007'"),
        "reads as INV-2026-04 no. 7, but its series and place are INV-2026-04 no. 1.",
    ),
    (
        "UPDATE invoicing_numbercounter SET last = 3",
        "counter of INV-2026-05 stands at 3, but its last document is number 2.",
    ),
    ("DELETE FROM invoicing_numbercounter", "counter of CN-2026-04 stands at 0, but its last document is number 1."),
    (
        "UPDATE usage_monthlyusage SET records = jsonb_build_object(20, 101)",
        "ABC Auto Sales on 2026-04-20 is summed as 101 records, but its rows make 100.",
    ),
    (
        "DELETE FROM invoicing_invoicetally",
        "counts 0 invoices that are Cancelled and dated 2026-05-01, but there are 1.",
    ),
    ("UPDATE usage_monthlyusage SET records = '{}'", "is summed as 0 records, but its rows make 100."),
    ("DELETE FROM usage_monthlyusage", "is summed as 0 records, but its rows make 100."),
    ("UPDATE usage_usagerow SET withdrawn_at = NULL", "is summed as 100 records, but its rows make 1000."),
]


@pytest.mark.slow
def test_each_kind_of_damage_is_named_with_both_figures(db):
    story = busy_books()
    assert find_differences() == find_differences([story.reseller.id]) == []

    for statements, words in DAMAGE:
        with transaction.atomic():
            damage(statements)
            assert words.format(**vars(story)) in "\n".join(map(str, find_differences([story.reseller.id]))), statements
            transaction.set_rollback(True)


def test_tax_is_checked_in_the_currencys_own_decimals(db):
    story = Story(currency_code="JPY", tax_rate=Decimal(10))
    story.prices(base="100", Craigslist="5")
    story.onboard(on="2026-04-01")

    assert story.bill(on="2026-04-15").totals == ["116"]
    assert find_differences() == []


def test_only_the_accounts_asked_for_are_checked_in_a_few_statements_each(db):
    sound, damaged = busy_books("Sound").reseller, busy_books("Damaged").reseller
    damage(f"UPDATE usage_monthlyusage SET records = jsonb_build_object(20, 101) WHERE account_id = '{damaged.id}'")

    assert find_differences([sound.id]) == find_differences([]) == []
    with CaptureQueriesContext(connection) as queries:
        assert [each.account_id for each in find_differences()] == [damaged.id]
    assert len(queries) <= len(all_checks()) + 6 + 2 * 24


def test_a_product_without_accounts_adds_its_own_check(db, monkeypatch):
    monkeypatch.setattr(verification, "_registered", [])
    says = "{subject} holds {stored}, not {recomputed}."
    register_checks(Check(says=says, sql="SELECT NULL, 'The pool', 5, 7", spans_accounts=True))

    assert [str(each) for each in find_differences([])] == ["The pool holds 5, not 7."]


def test_every_check_reads_the_same_snapshot_and_cannot_write(transactional_db, monkeypatch):
    mode = "SELECT NULL, '', current_setting('transaction_isolation'), 'repeatable read'::text"
    monkeypatch.setattr(verification, "_registered", [Check(says="{stored}", sql=mode, spans_accounts=True)])
    assert find_differences() == []

    register_checks(Check(says="", sql="SELECT NULL, '', nextval('ledger_entryline_id_seq'), 0", spans_accounts=True))
    with pytest.raises(InternalError, match="read-only"):
        find_differences()


@pytest.mark.slow
def test_live_traffic_raises_no_false_alarm(transactional_db):
    stories, verified = [customer("One"), customer("Two")], Event()

    def trade(story):
        year = 2027
        while year < 2030 or not verified.is_set():
            on = f"{year}-01-01"
            story.use(story.dealer, records=10, on=on)
            (invoice,) = story.bill(on=on).invoices
            payment = story.pay("30", on=on, to={invoice: "30"})
            story.credit(invoice, "5", on=on)
            story.reverse(payment, "10", on=on)
            year += 1

    def verify():
        try:
            return [difference for _ in range(15) for difference in find_differences()]
        finally:
            verified.set()

    assert race(verify, *(lambda story=story: trade(story) for story in stories)) == [[], None, None]


def test_the_command_exits_0_only_if_the_books_add_up(database_url):
    def verify_books(*arguments):
        done = run_manage("verify_books", *arguments, env={"DATABASE_URL": database_url})
        return done.returncode, done.stdout + done.stderr

    sound, damaged, nobody = customer("Sound").reseller, busy_books("Damaged").reseller, uuid4()
    damage("UPDATE usage_monthlyusage SET records = jsonb_build_object(20, 101)")

    assert verify_books("--account", str(sound.id)) == (0, "The books add up.\n")
    assert verify_books("--account", str(nobody)) == (1, f"CommandError: There is no account with the id {nobody}.\n")
    assert verify_books() == (
        1,
        f"Damaged ({damaged.id}): The usage of ABC Auto Sales on 2026-04-20 is summed as 101 records, "
        "but its rows make 100.\nCommandError: The books have 1 difference.\n",
    )
