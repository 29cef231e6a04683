import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import core.db.fields
import core.ids


class Migration(migrations.Migration):
    dependencies = [
        ("payments", "0012_payment_links"),
    ]

    operations = [
        migrations.CreateModel(
            name="CardConversion",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                ("reference", models.CharField(help_text="Stripe's.", max_length=100, unique=True)),
                ("amount", core.db.fields.AmountField(decimal_places=4, max_digits=26)),
                ("currency_code", models.CharField(max_length=3, verbose_name="currency")),
                (
                    "settled_amount",
                    core.db.fields.AmountField(decimal_places=4, help_text="Before Stripe's fee.", max_digits=26),
                ),
                ("settled_currency_code", models.CharField(max_length=3, verbose_name="settled in")),
                ("converted_on", models.DateField()),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("amount__gt", 0), ("settled_amount__gte", 0)),
                            models.Q(("amount__lt", 0), ("settled_amount__lte", 0)),
                            _connector="OR",
                        ),
                        name="conversion_goes_one_way",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("currency_code", models.F("settled_currency_code")), _negated=True),
                        name="conversion_changes_currency",
                    ),
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardconversion",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="1c2b747674c747eabb2c9373a718db31acda4291",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_b6557",
                    table="payments_cardconversion",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardconversion",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="d16dffe96e9c96c18c8636faae7217b185559746",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_7dfe3",
                    table="payments_cardconversion",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardconversion",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="faef16d34133261f3ec30e4bccd9639d14eb7002",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_bbecc",
                    table="payments_cardconversion",
                    when="BEFORE",
                ),
            ),
        ),
    ]
