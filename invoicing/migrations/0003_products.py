import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_products"),
        ("invoicing", "0002_books"),
        ("pricing", "0002_books"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="charge",
            name="frozen",
        ),
        migrations.AddField(
            model_name="charge",
            name="key",
            field=models.TextField(
                blank=True, db_default="", help_text="What it is for, where no dealer or source says so."
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="charge",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."type" IS DISTINCT FROM (NEW."type") OR OLD."dealer_id" IS DISTINCT FROM (NEW."dealer_id") OR OLD."source_id" IS DISTINCT FROM (NEW."source_id") OR OLD."price_id" IS DISTINCT FROM (NEW."price_id") OR OLD."key" IS DISTINCT FROM (NEW."key") OR OLD."description" IS DISTINCT FROM (NEW."description") OR OLD."quantity" IS DISTINCT FROM (NEW."quantity") OR OLD."counted_from" IS DISTINCT FROM (NEW."counted_from") OR OLD."unit_price" IS DISTINCT FROM (NEW."unit_price") OR OLD."amount" IS DISTINCT FROM (NEW."amount") OR OLD."breakdown" IS DISTINCT FROM (NEW."breakdown") OR OLD."period" IS DISTINCT FROM (NEW."period") OR OLD."service_start" IS DISTINCT FROM (NEW."service_start") OR OLD."service_end" IS DISTINCT FROM (NEW."service_end") OR OLD."billing_day" IS DISTINCT FROM (NEW."billing_day") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="3b2275586ea081abb06dd74253ad8e3a5378cc6d",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_57b26",
                    table="invoicing_charge",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.UniqueConstraint(
                condition=models.Q(models.Q(("key", ""), _negated=True), ("cancelled_at", None)),
                fields=("account", "key", "period", "counted_from"),
                name="keyed_charged_once",
            ),
        ),
    ]
