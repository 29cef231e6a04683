from django.db import migrations

ONE_CURSOR = """
    INSERT INTO resellers_cursor (account_id, next_month)
    SELECT account_id, min(month) FROM (
        SELECT account_id, next_month AS month FROM accounts_subscription
        WHERE ends_on IS NULL OR (next_month <= ends_on AND starts_on <= ends_on)
        UNION ALL SELECT account_id, date_trunc('month', onboarded_on::timestamp)::date FROM accounts_dealer
        WHERE is_setup_undecided
    ) places GROUP BY account_id
"""

INSERT = "INSERT INTO resellers_inheriteddifference (id, account_id, dealer_id, charge_id, fault)"

# Exempting them keeps the next run from billing the fee before finance has decided.
SETUP_LOST = f"""
    WITH exempted AS (
        UPDATE accounts_dealer dealer SET is_setup_exempt = true
        WHERE cancelled_at IS NULL AND billed_through IS NULL AND NOT is_setup_undecided AND NOT EXISTS (
            SELECT FROM invoicing_charge WHERE dealer_id = dealer.id AND type = 'Setup' AND cancelled_at IS NULL
        ) AND (
            SELECT requested_end_at IS NULL OR requested_end_at > onboarded_on::timestamp AT TIME ZONE 'UTC'
            FROM pricing_price price
            WHERE price.account_id = dealer.account_id AND type = 'Setup' AND price.cancelled_at IS NULL
                AND starts_at < (onboarded_on + 1)::timestamp AT TIME ZONE 'UTC'
            ORDER BY starts_at DESC LIMIT 1
        ) RETURNING id, account_id
    )
    {INSERT} SELECT gen_random_uuid(), account_id, id, NULL, 'SetupLost' FROM exempted
"""

AFTER_STOP = f"""
    {INSERT} SELECT gen_random_uuid(), account_id, dealer_id, id, 'AfterStop' FROM invoicing_charge charge
    WHERE type = 'MonthlySubscription' AND dealer_id IS NOT NULL AND cancelled_at IS NULL AND waived_at IS NULL
        AND NOT EXISTS (
            SELECT FROM accounts_subscription service
            WHERE service.dealer_id = charge.dealer_id AND service.source_id IS NOT DISTINCT FROM charge.source_id
                AND greatest(starts_on, period) = service_start AND coalesce(ends_on >= service_start, true)
        )
"""

ITS_ROWS = """
    SELECT FROM usage_usagerow sent
    WHERE sent.dealer_id = charge.dealer_id AND operation IN ('Insert', 'Update') AND records > 0
        AND occurred_at >= charge.period::timestamp AT TIME ZONE 'UTC'
        AND occurred_at < (charge.period + interval '1 month') AT TIME ZONE 'UTC' AND received_at <= charge.created_at
"""

BILLED_AGAIN = f"""
    WITH in_full AS (
        SELECT invoice_id FROM invoicing_creditnote note JOIN invoicing_invoice invoice ON invoice.id = invoice_id
        WHERE NOT is_write_off GROUP BY invoice_id, invoice.total
        HAVING sum(note.total) = invoice.total AND (array_agg(correction_id ORDER BY note.created_at DESC, note.id DESC))[1] IS NULL
    ), credited AS (
        SELECT charge_id FROM invoicing_creditnote note JOIN invoicing_creditnoteline named ON named.note_id = note.id
        JOIN invoicing_invoiceline line ON line.id = named.line_id WHERE NOT is_write_off AND correction_id IS NULL
        UNION SELECT charge_id FROM in_full JOIN invoicing_invoiceline line USING (invoice_id)
        JOIN invoicing_charge charge ON charge.id = charge_id WHERE NOT EXISTS (
            SELECT FROM invoicing_creditnote own
            WHERE own.invoice_id = line.invoice_id AND own.correction_id = charge.correction_id
        )
    )
    {INSERT} SELECT gen_random_uuid(), charge.account_id, dealer_id, charge.id, 'BilledAgain'
    FROM credited JOIN invoicing_charge charge ON charge.id = charge_id
    JOIN invoicing_correction correction ON correction.id = charge.correction_id
    WHERE cancelled_at IS NOT NULL AND waived_at IS NULL AND amount > 0 AND dealer_id IS NOT NULL
        AND mistake IN ('Price', 'Usage', 'Repricing') AND CASE type
            WHEN 'UsageBasedCharges' THEN EXISTS ({ITS_ROWS} AND withdrawn_at IS NULL)
            ELSE NOT EXISTS (
                SELECT FROM invoicing_charge later
                WHERE (later.dealer_id, later.type, later.period) = (charge.dealer_id, charge.type, charge.period)
                    AND later.source_id IS NOT DISTINCT FROM charge.source_id
                    AND later.cancelled_at IS NULL AND later.waived_at IS NOT NULL
            )
        END
"""

WAIVED_USAGE = f"""
    {INSERT} SELECT gen_random_uuid(), account_id, dealer_id, id, 'WaivedUsage' FROM invoicing_charge charge
    WHERE type = 'UsageBasedCharges' AND dealer_id IS NOT NULL AND waived_at IS NOT NULL AND cancelled_at IS NULL AND (
        EXISTS ({ITS_ROWS} AND withdrawn_at > charge.created_at)
        OR counted_from > 0 AND (SELECT price.cancelled_at IS NOT NULL FROM pricing_price price WHERE price.id = price_id)
    )
"""


class Migration(migrations.Migration):
    dependencies = [
        ("resellers", "0002_cursors_and_inherited_differences"),
        ("invoicing", "0013_weigh_earlier_credit_notes"),
        ("pricing", "0002_books"),
    ]
    run_before = [("accounts", "0008_drop_the_cursors")]

    operations = [
        migrations.RunSQL(ONE_CURSOR, "DELETE FROM resellers_cursor"),
        *(
            migrations.RunSQL(each, migrations.RunSQL.noop)
            for each in (SETUP_LOST, AFTER_STOP, BILLED_AGAIN, WAIVED_USAGE)
        ),
    ]
