"""Post the invoices, payments and allocations that were stored before the ledger. They had no tax and no bank fee."""

from django.db import migrations

# An entry's id is a version 7 UUID of its document's instant, so the journal lists a day in the order it happened.
# Within one instant, `turn` puts an invoice or a payment before its allocations.
POST = """
WITH documents AS (
    SELECT 'Invoice' AS kind, 0 AS turn, id, account_id, number AS reference, id AS invoice_id, issued_on AS posted_on,
        created_at, created_by
        FROM invoicing_invoice
    UNION ALL SELECT 'Payment', 1, p.id, p.account_id, reference, NULL, received_on, p.created_at, p.created_by
        FROM payments_payment p JOIN invoicing_credit c ON c.id = p.credit_id
    UNION ALL SELECT 'Allocation', 2, a.id, account_id, number, i.id, allocated_on, a.created_at, a.created_by
        FROM invoicing_allocation a JOIN invoicing_invoice i ON i.id = a.invoice_id
), legs AS (
    SELECT * FROM (
        SELECT 'Invoice' AS kind, id, 'Receivables' AS ledger_account, NULL::date AS period, total AS amount
            FROM invoicing_invoice
        UNION ALL SELECT 'Invoice', invoice_id, 'Revenue:' || type, period, -sum(amount)
            FROM invoicing_invoiceline l JOIN invoicing_charge c ON c.id = l.charge_id GROUP BY invoice_id, type, period
        UNION ALL SELECT 'Payment', id, 'Cash', NULL, amount FROM payments_payment
        UNION ALL SELECT 'Payment', id, 'CustomerCredit', NULL, -amount FROM payments_payment
        UNION ALL SELECT 'Allocation', id, 'CustomerCredit', NULL, amount FROM invoicing_allocation
        UNION ALL SELECT 'Allocation', id, 'Receivables', NULL, -amount FROM invoicing_allocation
    ) every_leg WHERE amount <> 0
), entries AS (
    INSERT INTO ledger_entry
        (id, kind, document_id, account_id, reference, invoice_id, posted_on, created_at, created_by, line_count)
    SELECT
        concat(
            lpad(to_hex(floor(extract(epoch FROM created_at) * 1000)::bigint), 12, '0'), '700', turn,
            right(replace(gen_random_uuid()::text, '-', ''), 16)
        )::uuid,
        kind, id, account_id, reference, invoice_id, posted_on, created_at, created_by, coalesce(line_count, 0)
    FROM documents d
    LEFT JOIN (SELECT kind, id, count(*) AS line_count FROM legs GROUP BY kind, id) counted USING (kind, id)
    WHERE NOT EXISTS (SELECT FROM ledger_entry e WHERE e.document_id = d.id AND e.kind = d.kind)
    RETURNING id, kind, document_id
)
INSERT INTO ledger_entryline (entry_id, ledger_account, period, amount)
SELECT e.id, ledger_account, period, amount FROM entries e JOIN legs l ON l.id = e.document_id AND l.kind = e.kind
ORDER BY e.id, amount < 0, ledger_account, period
"""


class Migration(migrations.Migration):
    dependencies = [
        ("backoffice", "0001_initial"),
        ("invoicing", "0002_books"),
        ("ledger", "0001_initial"),
        ("payments", "0002_books"),
    ]

    operations = [migrations.RunSQL([POST], reverse_sql=migrations.RunSQL.noop)]
