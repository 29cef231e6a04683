import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0017_portal"),
        ("ledger", "0011_names_for_exports"),
    ]

    operations = [
        migrations.AddField(
            model_name="entry",
            name="own_currency_code",
            field=models.CharField(
                blank=True, db_default="", default="", help_text="Only an entry with no account has one.", max_length=3
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="account",
            field=models.ForeignKey(
                blank=True,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="entries",
                to="accounts.account",
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="kind",
            field=models.CharField(
                choices=[
                    ("Invoice", "Invoice"),
                    ("CreditNote", "Credit note"),
                    ("WriteOff", "Write-off"),
                    ("Recovery", "Write-off undone"),
                    ("Void", "Void"),
                    ("Payment", "Payment"),
                    ("Allocation", "Allocation"),
                    ("Reversal", "Reversal"),
                    ("Refund", "Refund"),
                    ("RefundReversal", "Refund reversed"),
                    ("BankCharge", "Bank charge"),
                    ("OpeningCredit", "Opening credit"),
                    ("CardFee", "Card fee"),
                    ("Payout", "Payout"),
                ],
                max_length=20,
            ),
        ),
        migrations.AddConstraint(
            model_name="entry",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("account__isnull", False), ("own_currency_code", "")),
                    models.Q(("account", None), models.Q(("own_currency_code", ""), _negated=True)),
                    _connector="OR",
                ),
                name="entry_has_one_currency",
            ),
        ),
    ]
