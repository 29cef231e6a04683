from decimal import Decimal

import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import core.db.fields
import core.ids


class Migration(migrations.Migration):
    dependencies = [
        ("ledger", "0012_entries_without_an_account"),
        ("accounts", "0017_portal"),
        ("payments", "0010_collections"),
    ]

    operations = [
        migrations.CreateModel(
            name="CardFee",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                ("reference", models.CharField(help_text="Stripe's.", max_length=100, unique=True)),
                ("amount", core.db.fields.AmountField(decimal_places=4, max_digits=26)),
                ("currency_code", models.CharField(max_length=3, verbose_name="currency")),
                ("charged_on", models.DateField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="CardRefund",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("Waiting", "Not sent yet"),
                            ("Sending", "Being sent"),
                            ("Sent", "Sent"),
                            ("Failed", "Failed"),
                            ("Cancelled", "Cancelled"),
                        ],
                        default="Waiting",
                        max_length=10,
                    ),
                ),
                ("payment_intent", models.TextField()),
                ("stripe_id", models.TextField(blank=True)),
                ("failure", models.TextField(blank=True)),
                (
                    "next_check_at",
                    models.DateTimeField(blank=True, help_text="When to send it, or to ask about it again.", null=True),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Payout",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                ("amount", core.db.fields.AmountField(decimal_places=4, help_text="What arrived.", max_digits=26)),
                (
                    "bank_fee",
                    core.db.fields.AmountField(
                        decimal_places=4, default=Decimal("0"), help_text="What the bank kept.", max_digits=26
                    ),
                ),
                ("currency_code", models.CharField(max_length=3, verbose_name="currency")),
                ("paid_on", models.DateField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="banklink",
            name="equals_its_cash",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="payment",
            name="frozen",
        ),
        pgtrigger.migrations.RemoveTrigger(
            model_name="refund",
            name="frozen",
        ),
        migrations.AddField(
            model_name="payment",
            name="via_stripe",
            field=models.BooleanField(db_default=False, default=False, verbose_name="through Stripe"),
        ),
        migrations.AddField(
            model_name="refund",
            name="via_stripe",
            field=models.BooleanField(db_default=False, default=False, verbose_name="through Stripe"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="banklink",
            trigger=pgtrigger.compiler.Trigger(
                name="equals_its_cash",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    constraint="CONSTRAINT",
                    func="IF NEW.amount IS DISTINCT FROM (\n                    SELECT sum(amount) FROM ledger_entryline WHERE entry_id = NEW.posting_id AND ledger_account = 'Cash'\n                ) OR (SELECT currency_code FROM payments_bankentry WHERE id = NEW.entry_id) <> (\n                    SELECT coalesce(a.currency_code, own_currency_code) FROM ledger_entry p\n                    LEFT JOIN accounts_account a ON a.id = p.account_id WHERE p.id = NEW.posting_id\n                ) THEN RAISE check_violation USING MESSAGE = 'A link must equal the cash of its journal entry, in the currency of its bank entry'; END IF; RETURN NULL;",
                    hash="25260424a0d1d595ab3d487ba9e228f6ebea901d",
                    operation="INSERT",
                    pgid="pgtrigger_equals_its_cash_8cd94",
                    table="payments_banklink",
                    timing="DEFERRABLE INITIALLY DEFERRED",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="payment",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."credit_id" IS DISTINCT FROM (NEW."credit_id") OR OLD."amount" IS DISTINCT FROM (NEW."amount") OR OLD."bank_fee" IS DISTINCT FROM (NEW."bank_fee") OR OLD."paid_at" IS DISTINCT FROM (NEW."paid_at") OR OLD."method" IS DISTINCT FROM (NEW."method") OR OLD."reference" IS DISTINCT FROM (NEW."reference") OR OLD."receipt_number" IS DISTINCT FROM (NEW."receipt_number") OR OLD."notes" IS DISTINCT FROM (NEW."notes") OR OLD."requested_allocations" IS DISTINCT FROM (NEW."requested_allocations") OR OLD."via_stripe" IS DISTINCT FROM (NEW."via_stripe"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="7eba6efd56ee9c5010def52c1a77447992b89599",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_d1f35",
                    table="payments_payment",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="refund",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."amount" IS DISTINCT FROM (NEW."amount") OR OLD."refunded_on" IS DISTINCT FROM (NEW."refunded_on") OR OLD."method" IS DISTINCT FROM (NEW."method") OR OLD."reference" IS DISTINCT FROM (NEW."reference") OR OLD."reason" IS DISTINCT FROM (NEW."reason") OR OLD."customer_note" IS DISTINCT FROM (NEW."customer_note") OR OLD."via_stripe" IS DISTINCT FROM (NEW."via_stripe"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="d396dda23fda62329692883d25f72164eda1855e",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_17483",
                    table="payments_refund",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddField(
            model_name="cardfee",
            name="account",
            field=models.ForeignKey(
                blank=True,
                help_text="If it is in this currency.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.account",
            ),
        ),
        migrations.AddField(
            model_name="cardrefund",
            name="first",
            field=models.ForeignKey(
                help_text="Of the refunds that one request was split into.",
                on_delete=django.db.models.deletion.PROTECT,
                related_name="card_parts",
                to="payments.refund",
            ),
        ),
        migrations.AddField(
            model_name="cardrefund",
            name="payment",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="card_refunds", to="payments.payment"
            ),
        ),
        migrations.AddField(
            model_name="cardrefund",
            name="refund",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="card", to="payments.refund"
            ),
        ),
        migrations.AddConstraint(
            model_name="payout",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount", 0), _negated=True), name="payout_moves_money"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="payout",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="c1b7440c0f9bed2406da38f6efa553ae62cddfdc",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_57efb",
                    table="payments_payout",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="payout",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="ad76004943c1d716eff0b1d5f232de5b7f56be4d",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_7b559",
                    table="payments_payout",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="payout",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="a1940336db35d96b2d4ddec4b75ee1efa09427ed",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_d20af",
                    table="payments_payout",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="cardfee",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount", 0), _negated=True), name="card_fee_moves_money"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardfee",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="273d1b9c0b72a08a9c7aa35448ccd7b977cca343",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_740d6",
                    table="payments_cardfee",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardfee",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="c78b7cfdb2f09899709dc1878b4d338645148147",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_cb961",
                    table="payments_cardfee",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardfee",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="ff8c833821c13f47c2172e96e5b20f65ad8983b2",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_2e4d7",
                    table="payments_cardfee",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="cardrefund",
            index=models.Index(
                condition=models.Q(("next_check_at__isnull", False)), fields=["next_check_at"], name="card_refund_due"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardrefund",
            trigger=pgtrigger.compiler.Trigger(
                name="no_delete",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="7c88c5ae0d1d8aeeecd2b93b7b8ce3650a40ceb5",
                    operation="DELETE",
                    pgid="pgtrigger_no_delete_12b41",
                    table="payments_cardrefund",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardrefund",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
                    hash="fae404f0f76dfda6f57cbf0f98c7d9c0fa44233d",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_c770d",
                    table="payments_cardrefund",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardrefund",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."created_by" IS DISTINCT FROM (NEW."created_by") OR OLD."refund_id" IS DISTINCT FROM (NEW."refund_id") OR OLD."first_id" IS DISTINCT FROM (NEW."first_id") OR OLD."payment_id" IS DISTINCT FROM (NEW."payment_id") OR OLD."payment_intent" IS DISTINCT FROM (NEW."payment_intent"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="a449e24c71960584810f7f910986c61913454493",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_a1e62",
                    table="payments_cardrefund",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cardrefund",
            trigger=pgtrigger.compiler.Trigger(
                name="stays_over",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.state IN ('Failed', 'Cancelled'))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="c404a14279a7a24ff22e05f99422aa2b250df1f4",
                    operation="UPDATE",
                    pgid="pgtrigger_stays_over_d5c19",
                    table="payments_cardrefund",
                    when="BEFORE",
                ),
            ),
        ),
    ]
