"""Upgrading a database that holds documents from before the ledger."""

import psycopg

from tests.servers.processes import run_manage

# Invoice 1 is a setup fee of 100 and April's 50 + 30, invoice 2 is free, and a payment of 200 settles the first.
OLD_BOOKS = """
CREATE FUNCTION pg_temp.id(n integer) RETURNS uuid RETURN lpad(n::text, 32, '0')::uuid;
INSERT INTO accounts_account
    (id, created_at, created_by, kind, name, currency_code, email, address, tax_id, payment_terms_days, billing_hold)
    VALUES (pg_temp.id(1), '2026-01-01Z', 'ann', 'Reseller', 'Northfield', 'USD', '', '', '', 30, false);
INSERT INTO invoicing_charge (id, account_id, type, description, quantity, counted_from, amount, period,
        service_start, service_end, billing_day, is_invoiced, created_at)
    SELECT pg_temp.id(n), pg_temp.id(1), type, type, 1, n, amount, month, month, month, month, true, '2026-04-15Z'
    FROM (VALUES (11, 'Setup', 100, date '2026-04-01'), (12, 'UsageBasedCharges', 50, '2026-04-01'),
        (13, 'UsageBasedCharges', 30, '2026-04-01'), (14, 'MonthlySubscription', 0, '2026-05-01')
    ) charges (n, type, amount, month);
INSERT INTO invoicing_invoice (id, created_at, created_by, account_id, number, series, sequence, issued_on, due_on,
        cycle_start, cycle_end, periods, customer_name, customer_address, customer_email, customer_tax_id,
        currency_code, subtotal, total, paid, remaining)
    SELECT pg_temp.id(20 + n), '2026-04-15Z', 'ann', pg_temp.id(1), '', 'INV-2026-04', 0, '2026-04-15', '2026-05-15',
        '2026-04-01', '2026-04-30', '{2026-04}', 'Northfield', '', '', '', 'USD', total, total, total, 0
    FROM (VALUES (1, 180), (2, 0)) invoices (n, total);
INSERT INTO invoicing_invoiceline (id, invoice_id, charge_id, position, dealer_name, source_name)
    SELECT pg_temp.id(n + 20), pg_temp.id(CASE n WHEN 14 THEN 22 ELSE 21 END), pg_temp.id(n), n, '', ''
    FROM generate_series(11, 14) n;
UPDATE invoicing_invoice SET sequence = right(id::text, 1)::integer, number = 'INV-2026-04-000' || right(id::text, 1);
INSERT INTO invoicing_numbercounter VALUES ('INV-2026-04', 2);
INSERT INTO invoicing_credit (id, created_at, created_by, account_id, received_on, amount, remaining)
    VALUES (pg_temp.id(41), '2026-04-21Z', 'bob', pg_temp.id(1), '2026-04-20', 200, 20);
INSERT INTO payments_payment (id, created_at, created_by, account_id, credit_id, amount, paid_at, method, reference,
        receipt_number, notes, requested_allocations)
    VALUES (pg_temp.id(51), '2026-04-21Z', 'bob', pg_temp.id(1), pg_temp.id(41), 200, '2026-04-20Z', 'Check', 'CHQ-7',
        '', '', '[]');
INSERT INTO invoicing_allocation (id, created_at, created_by, credit_id, invoice_id, amount, allocated_on)
    VALUES (pg_temp.id(61), '2026-04-21Z', 'bob', pg_temp.id(41), pg_temp.id(21), 180, '2026-04-20');
"""

JOURNAL = """
SELECT posted_on::text, kind, reference, created_by, ledger_account, to_char(period, 'YYYY-MM'), amount
FROM ledger_entry e LEFT JOIN ledger_entryline l ON l.entry_id = e.id ORDER BY created_at, line_count = 0, e.id, l.id
"""


def test_documents_from_before_the_ledger_are_posted(empty_database_url):
    def manage(*arguments):
        done = run_manage(*arguments, env={"DATABASE_URL": empty_database_url})
        assert done.returncode == 0, done.stdout + done.stderr

    manage("migrate", "payments", "0001")
    with psycopg.connect(empty_database_url) as database:
        database.execute(OLD_BOOKS)

    manage("migrate")

    manage("verify_books")
    with psycopg.connect(empty_database_url) as database:
        assert database.execute(JOURNAL).fetchall() == [
            ("2026-04-15", "Invoice", "INV-2026-04-0001", "ann", "Receivables", None, 180),
            ("2026-04-15", "Invoice", "INV-2026-04-0001", "ann", "Revenue:Setup", "2026-04", -100),
            ("2026-04-15", "Invoice", "INV-2026-04-0001", "ann", "Revenue:UsageBasedCharges", "2026-04", -80),
            ("2026-04-15", "Invoice", "INV-2026-04-0002", "ann", None, None, None),
            ("2026-04-20", "Payment", "CHQ-7", "bob", "Cash", None, 200),
            ("2026-04-20", "Payment", "CHQ-7", "bob", "CustomerCredit", None, -200),
            ("2026-04-20", "Allocation", "INV-2026-04-0001", "bob", "CustomerCredit", None, 180),
            ("2026-04-20", "Allocation", "INV-2026-04-0001", "bob", "Receivables", None, -180),
        ]
