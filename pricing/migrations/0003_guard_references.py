import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("pricing", "0002_books"),
    ]

    operations = [
        pgtrigger.migrations.AddTrigger(
            model_name="price",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update of \"id\" rows from % table', TG_TABLE_NAME;",
                    hash="dcfdf2a5b269a46711a74936f4e95c02b601c0f3",
                    operation='UPDATE OF "id"',
                    pgid="pgtrigger_fixed_eec86",
                    table="pricing_price",
                    when="AFTER",
                ),
            ),
        ),
    ]
