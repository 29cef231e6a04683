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
                    func="SELECT account_id INTO unknown FROM (SELECT DISTINCT account_id FROM added WHERE account_id IS NOT NULL) named\n            WHERE (SELECT true FROM accounts_account known WHERE known.id = named.account_id) IS NULL LIMIT 1;\n            IF FOUND THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_account'; END IF;\n        SELECT dealer_id INTO unknown FROM (SELECT DISTINCT dealer_id FROM added WHERE dealer_id IS NOT NULL) named\n            WHERE (SELECT true FROM accounts_dealer known WHERE known.id = named.dealer_id) IS NULL LIMIT 1;\n            IF FOUND THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_dealer'; END IF;\n        SELECT source_id INTO unknown FROM (SELECT DISTINCT source_id FROM added WHERE source_id IS NOT NULL) named\n            WHERE (SELECT true FROM accounts_source known WHERE known.id = named.source_id) IS NULL LIMIT 1;\n            IF FOUND THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in accounts_source'; END IF;\n        SELECT price_id INTO unknown FROM (SELECT DISTINCT price_id FROM added WHERE price_id IS NOT NULL) named\n            WHERE (SELECT true FROM pricing_price known WHERE known.id = named.price_id) IS NULL LIMIT 1;\n            IF FOUND THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in pricing_price'; END IF;\n         RETURN NULL;",
                    hash="17becceeb60feee8905fe1a7323d139149db5c2b",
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
                    func="SELECT invoice_id INTO unknown FROM (SELECT DISTINCT invoice_id FROM added WHERE invoice_id IS NOT NULL) named\n            WHERE (SELECT true FROM invoicing_invoice known WHERE known.id = named.invoice_id) IS NULL LIMIT 1;\n            IF FOUND THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in invoicing_invoice'; END IF;\n        SELECT charge_id INTO unknown FROM (SELECT DISTINCT charge_id FROM added WHERE charge_id IS NOT NULL) named\n            WHERE (SELECT true FROM invoicing_charge known WHERE known.id = named.charge_id) IS NULL LIMIT 1;\n            IF FOUND THEN RAISE foreign_key_violation USING MESSAGE = unknown || ' is not in invoicing_charge'; END IF;\n         RETURN NULL;",
                    hash="0d855bb824b2b3c86ca2fdb8604560b020e456a7",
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
