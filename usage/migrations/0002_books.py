import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("usage", "0001_initial"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="usagerow",
            name="frozen",
        ),
        migrations.AddField(
            model_name="usagerow",
            name="correction_id",
            field=models.UUIDField(blank=True, help_text="Who withdrew it, and why.", null=True),
        ),
        migrations.AddField(
            model_name="usagerow",
            name="withdrawn_at",
            field=models.DateTimeField(blank=True, help_text="A withdrawn row no longer counts.", null=True),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="usagerow",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."dealer_id" IS DISTINCT FROM (NEW."dealer_id") OR OLD."source_id" IS DISTINCT FROM (NEW."source_id") OR OLD."operation" IS DISTINCT FROM (NEW."operation") OR OLD."records" IS DISTINCT FROM (NEW."records") OR OLD."occurred_at" IS DISTINCT FROM (NEW."occurred_at") OR OLD."received_at" IS DISTINCT FROM (NEW."received_at"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="b5b92f15607b64af0fdd9440fcaff52b28763130",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_3d9d3",
                    table="usage_usagerow",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="usagerow",
            trigger=pgtrigger.compiler.Trigger(
                name="stays_withdrawn",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.withdrawn_at IS NOT NULL)",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="4ca697a20d93727b3e49924a5254b77fd04c6596",
                    operation="UPDATE",
                    pgid="pgtrigger_stays_withdrawn_25d53",
                    table="usage_usagerow",
                    when="BEFORE",
                ),
            ),
        ),
    ]
