import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import core.ids


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Holder",
            fields=[
                ("id", models.UUIDField(primary_key=True, serialize=False, verbose_name="user id")),
                ("balance", models.PositiveBigIntegerField()),
            ],
            options={
                "verbose_name": "token holder",
            },
        ),
        migrations.CreateModel(
            name="Movement",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                ("change", models.BigIntegerField()),
                ("balance", models.PositiveBigIntegerField(help_text="After this movement.")),
                ("reason", models.TextField(blank=True)),
            ],
            options={
                "verbose_name": "token movement",
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="holder",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="41d0eef0247a5f1395a2fa8c284855a474a88d23",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_cd2fa",
                    table="tokens_holder",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="holder",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="11297e5aa9229a83d0fb75f7501a74b3d2d821af",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_847c1",
                    table="tokens_holder",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddField(
            model_name="movement",
            name="holder",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="movements", to="tokens.holder"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="movement",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="dcae7ba36f487eb868a6e253ee0fdbf30d1b3006",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_8d3c0",
                    table="tokens_movement",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="movement",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="835ee5cf7bc2f77eed2f3ae0110838a8cfb2ff8c",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_45d32",
                    table="tokens_movement",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="movement",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="54167d3a254563093bb8798e81e26df915df8e90",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_925ad",
                    table="tokens_movement",
                    when="BEFORE",
                ),
            ),
        ),
    ]
