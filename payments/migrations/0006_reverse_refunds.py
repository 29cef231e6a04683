import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import core.ids


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0008_drop_the_cursors"),
        ("invoicing", "0015_reverse_refunds"),
        ("payments", "0005_refund_customer_note"),
    ]

    operations = [
        migrations.CreateModel(
            name="Clawback",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
            ],
        ),
        migrations.CreateModel(
            name="RefundReversal",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                ("reversed_on", models.DateField()),
                ("reason", models.TextField()),
            ],
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="refund",
            name="frozen",
        ),
        migrations.RemoveConstraint(
            model_name="refund",
            name="refund_reference_used_once",
        ),
        migrations.AddField(
            model_name="refund",
            name="is_reversed",
            field=models.BooleanField(db_default=False, default=False, verbose_name="reversed"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="refund",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."amount" IS DISTINCT FROM (NEW."amount") OR OLD."refunded_on" IS DISTINCT FROM (NEW."refunded_on") OR OLD."method" IS DISTINCT FROM (NEW."method") OR OLD."reference" IS DISTINCT FROM (NEW."reference") OR OLD."reason" IS DISTINCT FROM (NEW."reason") OR OLD."customer_note" IS DISTINCT FROM (NEW."customer_note"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="92131feed4b3910c3fb82c99641dfdc6f4f27263",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_17483",
                    table="payments_refund",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="refund",
            trigger=pgtrigger.compiler.Trigger(
                name="reversal_is_recorded",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    constraint="CONSTRAINT",
                    func="IF NEW.is_reversed <> EXISTS (SELECT FROM payments_refundreversal WHERE refund_id = NEW.id) THEN RAISE check_violation USING MESSAGE = 'A refund is reversed only by a record that says who did it and why'; END IF; RETURN NULL;",
                    hash="e6ff9b0638e97967a1d9fa94e3ceeaec8483954f",
                    operation='UPDATE OF "is_reversed"',
                    pgid="pgtrigger_reversal_is_recorded_8547e",
                    table="payments_refund",
                    timing="DEFERRABLE INITIALLY DEFERRED",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="refund",
            constraint=models.UniqueConstraint(
                condition=models.Q(models.Q(("reference", ""), _negated=True), ("is_reversed", False)),
                fields=("account", "reference"),
                name="refund_reference_used_once",
            ),
        ),
        migrations.AddField(
            model_name="clawback",
            name="credit",
            field=models.OneToOneField(
                blank=True,
                help_text="This money, once the refund is reversed too.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="clawback",
                to="invoicing.credit",
            ),
        ),
        migrations.AddField(
            model_name="clawback",
            name="invoice",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="clawback", to="invoicing.invoice"
            ),
        ),
        migrations.AddField(
            model_name="clawback",
            name="refund",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="clawbacks", to="payments.refund"
            ),
        ),
        migrations.AddField(
            model_name="clawback",
            name="reversal",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="clawbacks", to="payments.reversal"
            ),
        ),
        migrations.AddField(
            model_name="refundreversal",
            name="refund",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="reversal", to="payments.refund"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="clawback",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="40eb284ba862670a0c3687add287ad939e6be091",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_33432",
                    table="payments_clawback",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="clawback",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="5388081bbf783f266b827d8dc4d986911a431257",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_af64b",
                    table="payments_clawback",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="clawback",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by") OR OLD."reversal_id" IS DISTINCT FROM (NEW."reversal_id") OR OLD."refund_id" IS DISTINCT FROM (NEW."refund_id") OR OLD."invoice_id" IS DISTINCT FROM (NEW."invoice_id"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="75b2a007d09cb1d32d9f208bb0a19ea1c8a6e8ac",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_49772",
                    table="payments_clawback",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="clawback",
            trigger=pgtrigger.compiler.Trigger(
                name="comes_back_once",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.credit_id IS NOT NULL)",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="2e019c4d740dbb2eeaabf7438fe04f39f6042e3f",
                    operation="UPDATE",
                    pgid="pgtrigger_comes_back_once_cea02",
                    table="payments_clawback",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="refundreversal",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="a9f2c889c8056a9410ad954116c1403611340862",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_f2d28",
                    table="payments_refundreversal",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="refundreversal",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="84c5d8068e9fecfefdfb2392eb15fddfa6f564f9",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_d92d4",
                    table="payments_refundreversal",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="refundreversal",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="c3fe98415e8142955970a7c4c31be662db2f3d21",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_f2de9",
                    table="payments_refundreversal",
                    when="BEFORE",
                ),
            ),
        ),
    ]
