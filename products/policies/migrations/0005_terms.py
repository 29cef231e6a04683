import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0016_several_taxes"),
        ("policies", "0004_moving_in"),
    ]

    operations = [
        migrations.AddField(
            model_name="policy",
            name="term_months",
            field=models.PositiveSmallIntegerField(
                db_default=12, default=12, help_text="The premium is earned over these months."
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="policy",
            trigger=pgtrigger.compiler.Trigger(
                name="keeps_its_term",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.effective_at <> NEW.effective_at OR OLD.term_months <> NEW.term_months)",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="f4cc66590febf77654d8edc2b9b1212b39bd1c93",
                    operation="UPDATE",
                    pgid="pgtrigger_keeps_its_term_47381",
                    table="policies_policy",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="policy",
            constraint=models.CheckConstraint(
                condition=models.Q(("term_months__range", (1, 120))), name="term_is_within_limits"
            ),
        ),
    ]
