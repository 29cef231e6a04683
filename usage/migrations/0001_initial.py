import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="DailyUsage",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("quantity", models.PositiveBigIntegerField(verbose_name="records")),
                ("charged_quantity", models.PositiveBigIntegerField(db_default=0, verbose_name="records charged")),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.account",
                        verbose_name="reseller",
                    ),
                ),
                (
                    "dealer",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.dealer",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "daily usage",
                "indexes": [
                    models.Index(fields=["dealer", "day"], name="daily_usage_by_dealer"),
                    models.Index(
                        condition=models.Q(("quantity", models.F("charged_quantity")), _negated=True),
                        fields=["account", "day"],
                        name="daily_usage_uncharged",
                    ),
                ],
                "constraints": [models.UniqueConstraint(fields=("account", "day", "dealer"), name="daily_usage_once")],
            },
        ),
        migrations.CreateModel(
            name="UsageRow",
            fields=[
                (
                    "id",
                    models.CharField(
                        db_collation="C",
                        max_length=100,
                        primary_key=True,
                        serialize=False,
                        verbose_name="transaction id",
                    ),
                ),
                (
                    "operation",
                    models.CharField(
                        choices=[("Insert", "Insert"), ("Update", "Update"), ("Delete", "Delete")], max_length=10
                    ),
                ),
                ("records", models.PositiveIntegerField()),
                ("occurred_at", models.DateTimeField()),
                ("received_at", models.DateTimeField()),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.account",
                        verbose_name="reseller",
                    ),
                ),
                (
                    "dealer",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.dealer",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.source",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["dealer", "occurred_at"], name="usage_by_dealer")],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="usagerow",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="387d1aacce32524767f0582027232214bda34167",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_83408",
                    table="usage_usagerow",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="usagerow",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="7a6e801804a7430a70fc9559f48740f3611d73f0",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_62946",
                    table="usage_usagerow",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="usagerow",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="dcac2671ccb03be2dd6beeb16cdfcfe202aad46f",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_3d9d3",
                    table="usage_usagerow",
                    when="BEFORE",
                ),
            ),
        ),
    ]
