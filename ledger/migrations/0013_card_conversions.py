from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("ledger", "0012_entries_without_an_account"),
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
                    ("CardFee", "Card fee"),
                    ("Payout", "Payout"),
                    ("ConversionFrom", "Conversion, as paid"),
                    ("ConversionTo", "Conversion, as settled"),
                ],
                max_length=20,
            ),
        ),
    ]
