import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_guard_references"),
        ("invoicing", "0007_index_the_searches"),
        ("pricing", "0003_guard_references"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="charge",
            name="subscription_charged_once",
        ),
        migrations.RemoveConstraint(
            model_name="charge",
            name="usage_charged_once",
        ),
        migrations.AlterField(
            model_name="charge",
            name="account",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="charges",
                to="accounts.account",
            ),
        ),
        migrations.AlterField(
            model_name="charge",
            name="dealer",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="charges",
                to="accounts.dealer",
            ),
        ),
        migrations.AlterField(
            model_name="charge",
            name="price",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="pricing.price",
            ),
        ),
        migrations.AlterField(
            model_name="charge",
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
        migrations.AlterField(
            model_name="invoiceline",
            name="charge",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="lines",
                to="invoicing.charge",
            ),
        ),
        migrations.AlterField(
            model_name="invoiceline",
            name="invoice",
            field=models.ForeignKey(
                db_constraint=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="lines",
                to="invoicing.invoice",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="charge",
            trigger=pgtrigger.compiler.Trigger(
                name="references_exist",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE unknown text;",
                    func="EXECUTE 'SELECT account_id FROM (SELECT DISTINCT account_id FROM added WHERE account_id IS NOT NULL) named\n                WHERE (SELECT true FROM accounts_account known WHERE known.id = named.account_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_account';\n            END IF;\n        EXECUTE 'SELECT dealer_id FROM (SELECT DISTINCT dealer_id FROM added WHERE dealer_id IS NOT NULL) named\n                WHERE (SELECT true FROM accounts_dealer known WHERE known.id = named.dealer_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_dealer';\n            END IF;\n        EXECUTE 'SELECT source_id FROM (SELECT DISTINCT source_id FROM added WHERE source_id IS NOT NULL) named\n                WHERE (SELECT true FROM accounts_source known WHERE known.id = named.source_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_source';\n            END IF;\n        EXECUTE 'SELECT price_id FROM (SELECT DISTINCT price_id FROM added WHERE price_id IS NOT NULL) named\n                WHERE (SELECT true FROM pricing_price known WHERE known.id = named.price_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in pricing_price';\n            END IF;\n         RETURN NULL;",
                    hash="d3e7dfed32277aec363c605b38abd3ea0a35c293",
                    level="STATEMENT",
                    operation="INSERT",
                    pgid="pgtrigger_references_exist_de23d",
                    referencing="REFERENCING NEW TABLE AS added ",
                    table="invoicing_charge",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="invoiceline",
            trigger=pgtrigger.compiler.Trigger(
                name="references_exist",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE unknown text;",
                    func="EXECUTE 'SELECT invoice_id FROM (SELECT DISTINCT invoice_id FROM added WHERE invoice_id IS NOT NULL) named\n                WHERE (SELECT true FROM invoicing_invoice known WHERE known.id = named.invoice_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in invoicing_invoice';\n            END IF;\n        EXECUTE 'SELECT charge_id FROM (SELECT DISTINCT charge_id FROM added WHERE charge_id IS NOT NULL) named\n                WHERE (SELECT true FROM invoicing_charge known WHERE known.id = named.charge_id) IS NULL' INTO unknown;\n            IF unknown IS NOT NULL THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in invoicing_charge';\n            END IF;\n         RETURN NULL;",
                    hash="ec72927f81a1581c096a3ee373c868d8c48704d4",
                    level="STATEMENT",
                    operation="INSERT",
                    pgid="pgtrigger_references_exist_7bbef",
                    referencing="REFERENCING NEW TABLE AS added ",
                    table="invoicing_invoiceline",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.UniqueConstraint(
                condition=models.Q(("cancelled_at", None), ("type", "MonthlySubscription")),
                fields=("period", "dealer", "source"),
                name="subscription_charged_once",
                nulls_distinct=False,
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.UniqueConstraint(
                condition=models.Q(("cancelled_at", None), ("type", "UsageBasedCharges"), ("waived_at", None)),
                fields=("period", "dealer", "price", "counted_from"),
                name="usage_charged_once",
                nulls_distinct=False,
            ),
        ),
    ]
