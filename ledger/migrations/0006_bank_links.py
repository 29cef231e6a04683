from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("ledger", "0005_reverse_refunds"),
    ]

    operations = [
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
                ],
                max_length=20,
            ),
        ),
    ]
