import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import core.ids


class Migration(migrations.Migration):
    dependencies = [
        ("invoicing", "0003_products"),
    ]

    operations = [
        migrations.CreateModel(
            name="NumberSkip",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                ("series", models.CharField(max_length=100)),
                ("first", models.PositiveBigIntegerField()),
                ("last", models.PositiveBigIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="OpeningCredit",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                (
                    "number",
                    models.CharField(help_text="That of the earlier system's document.", max_length=100, unique=True),
                ),
            ],
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="numberskip",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="2f07f7b420a4a9aae0a3e669e0c915dacc85d7c3",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_46142",
                    table="invoicing_numberskip",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="numberskip",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="269e82c0370dc9727da62287cb86eb280b305984",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_c3c93",
                    table="invoicing_numberskip",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="numberskip",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="4d7145924c866e38533c768d9ec48c2e1340a80c",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_b81d7",
                    table="invoicing_numberskip",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddField(
            model_name="openingcredit",
            name="credit",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="opening", to="invoicing.credit"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="openingcredit",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="5a6865932afc07de0c90012c7f583fe2af3ce819",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_11b1f",
                    table="invoicing_openingcredit",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="openingcredit",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="100102621fd89026cf9498381409e7c622467cbc",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_5b974",
                    table="invoicing_openingcredit",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="openingcredit",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="471cb53097283bb69334a54d11d4599ec216a9f4",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_2d51c",
                    table="invoicing_openingcredit",
                    when="BEFORE",
                ),
            ),
        ),
    ]
