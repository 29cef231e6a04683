import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import core.db.fields


class Migration(migrations.Migration):
    dependencies = [("invoicing", "0023_stored_e_invoices")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RenameField(model_name="charge", old_name="description", new_name="text"),
                migrations.AlterField(
                    model_name="charge",
                    name="text",
                    field=models.TextField(
                        db_column="description",
                        help_text="A name that its wording quotes or, with none, all it says.",
                        verbose_name="description",
                    ),
                ),
            ]
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="charge",
            name="frozen",
        ),
        migrations.AddField(
            model_name="charge",
            name="arguments",
            field=core.db.fields.ExactJSONField(
                blank=True,
                decoder=core.db.fields.ExactDecoder,
                encoder=core.db.fields.ExactEncoder,
                help_text="What its wording needs, and no other column holds.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="charge",
            name="wording",
            field=models.TextField(blank=True, db_default="", help_text="The key of what it says."),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="charge",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."type" IS DISTINCT FROM (NEW."type") OR OLD."dealer_id" IS DISTINCT FROM (NEW."dealer_id") OR OLD."source_id" IS DISTINCT FROM (NEW."source_id") OR OLD."price_id" IS DISTINCT FROM (NEW."price_id") OR OLD."key" IS DISTINCT FROM (NEW."key") OR OLD."wording" IS DISTINCT FROM (NEW."wording") OR OLD."description" IS DISTINCT FROM (NEW."description") OR OLD."arguments" IS DISTINCT FROM (NEW."arguments") OR OLD."quantity" IS DISTINCT FROM (NEW."quantity") OR OLD."counted_from" IS DISTINCT FROM (NEW."counted_from") OR OLD."unit_price" IS DISTINCT FROM (NEW."unit_price") OR OLD."amount" IS DISTINCT FROM (NEW."amount") OR OLD."discount_amount" IS DISTINCT FROM (NEW."discount_amount") OR OLD."discount_percent" IS DISTINCT FROM (NEW."discount_percent") OR OLD."discount_name" IS DISTINCT FROM (NEW."discount_name") OR OLD."tier_count" IS DISTINCT FROM (NEW."tier_count") OR OLD."shares" IS DISTINCT FROM (NEW."shares") OR OLD."breakdown" IS DISTINCT FROM (NEW."breakdown") OR OLD."period" IS DISTINCT FROM (NEW."period") OR OLD."service_start" IS DISTINCT FROM (NEW."service_start") OR OLD."service_end" IS DISTINCT FROM (NEW."service_end") OR OLD."billing_day" IS DISTINCT FROM (NEW."billing_day") OR OLD."due_on" IS DISTINCT FROM (NEW."due_on") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="70ce73ae2cf48d7ab3d4efd8909f9ef38282ff6d",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_57b26",
                    table="invoicing_charge",
                    when="BEFORE",
                ),
            ),
        ),
    ]
