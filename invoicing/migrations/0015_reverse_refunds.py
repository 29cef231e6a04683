import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

# A withdrawal has the day of its refund or reversal, each of which has one journal entry.
DATE_WITHDRAWALS = """
    SET CONSTRAINTS ALL IMMEDIATE;
    ALTER TABLE invoicing_withdrawal DISABLE TRIGGER USER;
    UPDATE invoicing_withdrawal withdrawal SET withdrawn_on = coalesce(
        (SELECT min(posted_on) FROM ledger_entry WHERE document_id = withdrawal.document_id),
        (created_at AT TIME ZONE 'UTC')::date
    );
    ALTER TABLE invoicing_withdrawal ENABLE TRIGGER USER;
"""


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0008_drop_the_cursors"),
        ("invoicing", "0014_credit_at_issue"),
        ("ledger", "0001_initial"),
        ("pricing", "0003_guard_references"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="invoice",
            name="frozen",
        ),
        migrations.RemoveConstraint(
            model_name="withdrawal",
            name="withdrawal_is_positive",
        ),
        migrations.RemoveIndex(
            model_name="charge",
            name="charge_out_of_the_ordinary",
        ),
        migrations.AddField(
            model_name="invoice",
            name="is_clawback",
            field=models.BooleanField(
                db_default=False,
                default=False,
                help_text="It asks for a refund back, because its payment was reversed.",
            ),
        ),
        migrations.AddField(
            model_name="withdrawal",
            name="withdrawn_on",
            field=models.DateField(null=True),
        ),
        migrations.RunSQL(DATE_WITHDRAWALS, migrations.RunSQL.noop),
        migrations.AlterField(model_name="withdrawal", name="withdrawn_on", field=models.DateField()),
        migrations.AlterField(
            model_name="credit", name="received_on", field=models.DateField(verbose_name="posted on")
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(
                condition=models.Q(
                    ("cancelled_at__isnull", False),
                    ("waived_at__isnull", False),
                    ("type", "OpeningBalance"),
                    ("type", "Clawback"),
                    _connector="OR",
                ),
                fields=["id"],
                name="charge_out_of_the_ordinary",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="invoice",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."run_id" IS DISTINCT FROM (NEW."run_id") OR OLD."letterhead_id" IS DISTINCT FROM (NEW."letterhead_id") OR OLD."replaces_id" IS DISTINCT FROM (NEW."replaces_id") OR OLD."is_clawback" IS DISTINCT FROM (NEW."is_clawback") OR OLD."series" IS DISTINCT FROM (NEW."series") OR OLD."issued_on" IS DISTINCT FROM (NEW."issued_on") OR OLD."due_on" IS DISTINCT FROM (NEW."due_on") OR OLD."cycle_start" IS DISTINCT FROM (NEW."cycle_start") OR OLD."cycle_end" IS DISTINCT FROM (NEW."cycle_end") OR OLD."periods" IS DISTINCT FROM (NEW."periods") OR OLD."customer_name" IS DISTINCT FROM (NEW."customer_name") OR OLD."customer_address" IS DISTINCT FROM (NEW."customer_address") OR OLD."customer_email" IS DISTINCT FROM (NEW."customer_email") OR OLD."customer_tax_id" IS DISTINCT FROM (NEW."customer_tax_id") OR OLD."currency_code" IS DISTINCT FROM (NEW."currency_code") OR OLD."subtotal" IS DISTINCT FROM (NEW."subtotal") OR OLD."tax_rate" IS DISTINCT FROM (NEW."tax_rate") OR OLD."tax_name" IS DISTINCT FROM (NEW."tax_name") OR OLD."tax_note" IS DISTINCT FROM (NEW."tax_note") OR OLD."tax" IS DISTINCT FROM (NEW."tax") OR OLD."total" IS DISTINCT FROM (NEW."total") OR OLD."credit_at_issue" IS DISTINCT FROM (NEW."credit_at_issue"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="8a38b74e32974bc41528a73a403861716c3748d3",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_ccb60",
                    table="invoicing_invoice",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="withdrawal",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount", 0), _negated=True), name="withdrawal_moves_money"
            ),
        ),
    ]
