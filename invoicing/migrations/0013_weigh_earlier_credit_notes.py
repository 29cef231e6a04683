from django.db import migrations

# A premium's decrease is a credit note with no correction too, so the policies see to their own invoices.
WAIVE_CREDITED_LINES = """
    WITH in_full AS (
        SELECT invoice_id, max(note.created_at) AS credited_at
        FROM invoicing_creditnote note JOIN invoicing_invoice invoice ON invoice.id = invoice_id
        JOIN accounts_account account ON account.id = invoice.account_id
        WHERE NOT is_write_off AND kind <> 'policy' GROUP BY invoice_id, invoice.total
        HAVING sum(note.total) = invoice.total AND (array_agg(correction_id ORDER BY note.created_at DESC, note.id DESC))[1] IS NULL
    ), credited AS (
        SELECT charge_id, note.created_at AS credited_at
        FROM invoicing_creditnote note JOIN invoicing_creditnoteline named ON named.note_id = note.id
        JOIN invoicing_invoiceline line ON line.id = named.line_id WHERE NOT is_write_off AND correction_id IS NULL
        UNION ALL SELECT charge_id, credited_at FROM in_full JOIN invoicing_invoiceline USING (invoice_id)
    )
    UPDATE invoicing_charge SET waived_at = first.credited_at
    FROM (SELECT charge_id, min(credited_at) AS credited_at FROM credited GROUP BY charge_id) first
    WHERE id = charge_id AND cancelled_at IS NULL AND waived_at IS NULL
"""

# What the cap on an invoice's notes kept a correction from crediting was never given, so it cannot be offset.
LIST_KEPT_NOTES = """
    WITH corrected AS (
        SELECT own.correction_id, own.invoice_id, own.created_at, own.subtotal, (
            SELECT sum(amount) FROM invoicing_invoiceline line JOIN invoicing_charge charge ON charge.id = charge_id
            WHERE line.invoice_id = own.invoice_id AND charge.correction_id = own.correction_id
        ) AS lines
        FROM invoicing_creditnote own JOIN accounts_account account ON account.id = own.account_id
        WHERE correction_id IS NOT NULL AND kind <> 'policy'
    ), kept AS (
        SELECT note.id AS note_id, corrected.correction_id, corrected.created_at,
            least(sum(note.subtotal) OVER (PARTITION BY corrected.correction_id, invoice_id), lines)
                - (lines - corrected.subtotal) AS given_twice
        FROM corrected JOIN invoicing_creditnote note USING (invoice_id)
        WHERE note.correction_id IS NULL AND NOT is_write_off AND note.created_at <= corrected.created_at
            AND NOT EXISTS (SELECT FROM invoicing_creditnoteline WHERE note_id = note.id AND line_id IS NOT NULL)
    )
    INSERT INTO invoicing_earliercredit
        (id, created_at, created_by, note_id, correction_id, corrected, treatment, "offset", decided_by)
    SELECT gen_random_uuid(), created_at, 'Duebook (upgrade)', note_id, correction_id, given_twice, '', 0, ''
    FROM kept WHERE given_twice > 0 ON CONFLICT DO NOTHING
"""


class Migration(migrations.Migration):
    dependencies = [("invoicing", "0012_one_view_of_each_charge")]

    operations = [
        migrations.RunSQL(WAIVE_CREDITED_LINES, migrations.RunSQL.noop),
        migrations.RunSQL(LIST_KEPT_NOTES, migrations.RunSQL.noop),
    ]
