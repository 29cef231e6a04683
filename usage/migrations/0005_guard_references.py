import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_guard_references"),
        ("usage", "0004_index_the_lists"),
    ]

    operations = [
        migrations.AlterField(
            model_name="dailyusage",
            name="account",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.account",
                verbose_name="reseller",
            ),
        ),
        migrations.AlterField(
            model_name="dailyusage",
            name="dealer",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.dealer",
            ),
        ),
        migrations.AlterField(
            model_name="usagerow",
            name="account",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.account",
                verbose_name="reseller",
            ),
        ),
        migrations.AlterField(
            model_name="usagerow",
            name="dealer",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.dealer",
            ),
        ),
        migrations.AlterField(
            model_name="usagerow",
            name="source",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.source",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="dailyusage",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func='RAISE EXCEPTION \'pgtrigger: Cannot update of "account_id", "dealer_id", "day" rows from % table\', TG_TABLE_NAME;',
                    hash="40e66bcad4ae3c3136b0f1ff2b45841a0a5c1126",
                    operation='UPDATE OF "account_id", "dealer_id", "day"',
                    pgid="pgtrigger_fixed_6d6c6",
                    table="usage_dailyusage",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="dailyusage",
            trigger=pgtrigger.compiler.Trigger(
                name="references_exist",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE unknown text;",
                    func="EXECUTE 'SELECT account_id FROM (SELECT DISTINCT account_id FROM added WHERE account_id IS NOT NULL) named\n                WHERE (SELECT true FROM accounts_account known WHERE known.id = named.account_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_account';\n            END IF;\n        EXECUTE 'SELECT dealer_id FROM (SELECT DISTINCT dealer_id FROM added WHERE dealer_id IS NOT NULL) named\n                WHERE (SELECT true FROM accounts_dealer known WHERE known.id = named.dealer_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_dealer';\n            END IF;\n         RETURN NULL;",
                    hash="42b9c9cb6a9d116d22d1f9b6640cb4540287f359",
                    level="STATEMENT",
                    operation="INSERT",
                    pgid="pgtrigger_references_exist_6ba80",
                    referencing="REFERENCING NEW TABLE AS added ",
                    table="usage_dailyusage",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="usagerow",
            trigger=pgtrigger.compiler.Trigger(
                name="references_exist",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE unknown text;",
                    func="EXECUTE 'SELECT account_id FROM (SELECT DISTINCT account_id FROM added WHERE account_id IS NOT NULL) named\n                WHERE (SELECT true FROM accounts_account known WHERE known.id = named.account_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_account';\n            END IF;\n        EXECUTE 'SELECT dealer_id FROM (SELECT DISTINCT dealer_id FROM added WHERE dealer_id IS NOT NULL) named\n                WHERE (SELECT true FROM accounts_dealer known WHERE known.id = named.dealer_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_dealer';\n            END IF;\n        EXECUTE 'SELECT source_id FROM (SELECT DISTINCT source_id FROM added WHERE source_id IS NOT NULL) named\n                WHERE (SELECT true FROM accounts_source known WHERE known.id = named.source_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_source';\n            END IF;\n         RETURN NULL;",
                    hash="4b95f6ad6bb41b54e494298fc65c0a504e12b506",
                    level="STATEMENT",
                    operation="INSERT",
                    pgid="pgtrigger_references_exist_5c654",
                    referencing="REFERENCING NEW TABLE AS added ",
                    table="usage_usagerow",
                    when="AFTER",
                ),
            ),
        ),
    ]
