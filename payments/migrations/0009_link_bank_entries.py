"""Give each settled bank entry its link. One that does not add up opens again, with the reason. No money moves."""

import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

STATEMENTS = """
    INSERT INTO payments_bankstatement (id, created_at, created_by, file_name, format, digest, doubts, retractions)
    SELECT statement_id, min(created_at), min(created_by), min(file_name), '', statement_id, '{}', '[]'
    FROM payments_bankentry GROUP BY statement_id;

    INSERT INTO payments_statementline (statement_id, entry_id, bank_reference)
    SELECT statement_id, id, bank_reference FROM payments_bankentry;
"""

LINKS = """
    CREATE TEMPORARY TABLE settled ON COMMIT DROP AS
    SELECT e.id, e.turn, e.payment_id, d.created_at, d.created_by, coalesce(d.reversal_id, e.payment_id) AS document_id,
        CASE
            WHEN e.state = 'Reversed' THEN NULL
            WHEN row_number() OVER (
                PARTITION BY e.payment_id, e.state = 'Reversed' ORDER BY e.state <> 'Recorded', d.created_at, e.id
            ) > 1 THEN 'It was linked to a payment that another entry stands for. Mark it as a copy of that entry, '
                'or record it if it is other money.'
            WHEN p.is_reversed AND NOT bool_or(e.state = 'Reversed') OVER (PARTITION BY e.payment_id)
                THEN 'Its payment was reversed by hand. Link it to that payment if the bank returned it, '
                'or record it again.'
        END AS problem, p.is_reversed
    FROM payments_bankentry e JOIN payments_payment p ON p.id = e.payment_id
        JOIN payments_bankdecision d ON d.entry_id = e.id AND d.turn = e.turn;

    INSERT INTO payments_banklink (id, created_at, created_by, entry_id, turn, posting_id, amount, undone_at)
    SELECT gen_random_uuid(), made.created_at, made.created_by, made.id, turn, posting.id, amount, undone_at FROM (
        SELECT id, turn, document_id, created_at, created_by, CASE WHEN problem IS NOT NULL THEN now() END AS undone_at
            FROM settled WHERE problem IS NULL OR is_reversed
        -- A match that was undone: its payment and that payment's reversals come to nothing.
        UNION ALL SELECT d.entry_id, d.turn - 1, document_id, d.created_at, d.created_by, NULL
            FROM payments_bankdecision d JOIN payments_reversal r ON r.id = d.reversal_id, LATERAL (
                SELECT r.payment_id UNION ALL SELECT id FROM payments_reversal WHERE payment_id = r.payment_id
            ) documents (document_id)
            WHERE d.state = 'Open'
    ) made
    JOIN ledger_entry posting ON posting.document_id = made.document_id
    JOIN ledger_entryline ON entry_id = posting.id AND ledger_account = 'Cash';

    INSERT INTO payments_bankdecision (id, created_at, created_by, entry_id, turn, state, payment_id, reason)
    SELECT gen_random_uuid(), now(), 'Duebook (upgrade)', id, turn + 1, 'Open', payment_id, problem
    FROM settled WHERE problem IS NOT NULL;

    UPDATE payments_bankentry e SET state = 'Open', turn = e.turn + 1, problem = settled.problem
    FROM settled WHERE settled.id = e.id AND settled.problem IS NOT NULL;

    SET CONSTRAINTS ALL IMMEDIATE;
"""


class Migration(migrations.Migration):
    dependencies = [("payments", "0008_bank_links")]

    operations = [
        migrations.RunSQL([STATEMENTS, LINKS], migrations.RunSQL.noop),
        migrations.RenameField(model_name="bankentry", old_name="statement_id", new_name="statement"),
        migrations.AlterField(
            model_name="bankentry",
            name="statement",
            field=models.ForeignKey(
                help_text="The first that held it.",
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="payments.bankstatement",
            ),
        ),
        migrations.RemoveField(
            model_name="bankentry",
            name="file_name",
        ),
        migrations.RemoveField(
            model_name="bankentry",
            name="payment",
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="bankentry",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by") OR OLD."statement_id" IS DISTINCT FROM (NEW."statement_id") OR OLD."fingerprint" IS DISTINCT FROM (NEW."fingerprint") OR OLD."occurrence" IS DISTINCT FROM (NEW."occurrence") OR OLD."booked_on" IS DISTINCT FROM (NEW."booked_on") OR OLD."amount" IS DISTINCT FROM (NEW."amount") OR OLD."fee" IS DISTINCT FROM (NEW."fee") OR OLD."currency_code" IS DISTINCT FROM (NEW."currency_code") OR OLD."counterparty" IS DISTINCT FROM (NEW."counterparty") OR OLD."counterparty_account" IS DISTINCT FROM (NEW."counterparty_account") OR OLD."text" IS DISTINCT FROM (NEW."text") OR OLD."bank_reference" IS DISTINCT FROM (NEW."bank_reference") OR OLD."own_account" IS DISTINCT FROM (NEW."own_account") OR OLD."is_return" IS DISTINCT FROM (NEW."is_return") OR OLD."is_correction" IS DISTINCT FROM (NEW."is_correction") OR OLD."batch_total" IS DISTINCT FROM (NEW."batch_total") OR OLD."batch_reference" IS DISTINCT FROM (NEW."batch_reference"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="05f0024895b494a24964063cdea5da2afd15d0d5",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_f81e5",
                    table="payments_bankentry",
                    when="BEFORE",
                ),
            ),
        ),
    ]
