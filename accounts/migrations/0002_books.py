import datetime

import django.db.models.expressions
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="subscription",
            name="subscription_ends_after_start",
        ),
        migrations.AddField(
            model_name="account",
            name="gets_reminders",
            field=models.BooleanField(default=True, verbose_name="send reminders"),
        ),
        migrations.AddField(
            model_name="account",
            name="tax_name",
            field=models.CharField(blank=True, help_text="Such as VAT.", max_length=50),
        ),
        migrations.AddField(
            model_name="account",
            name="tax_note",
            field=models.TextField(blank=True, help_text="Printed on invoices, such as a reverse-charge notice."),
        ),
        migrations.AddField(
            model_name="account",
            name="tax_rate",
            field=models.DecimalField(
                blank=True, decimal_places=4, max_digits=7, null=True, verbose_name="tax rate (%)"
            ),
        ),
        migrations.AddField(
            model_name="dealer",
            name="cancelled_at",
            field=models.DateTimeField(blank=True, help_text="Added in error: it counts as never started.", null=True),
        ),
        migrations.AlterField(
            model_name="subscription",
            name="ends_on",
            field=models.DateField(blank=True, help_text="The last day of service.", null=True),
        ),
        migrations.AddConstraint(
            model_name="subscription",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    (
                        "ends_on__gte",
                        django.db.models.expressions.CombinedExpression(
                            models.F("starts_on"), "-", models.Value(datetime.timedelta(days=1))
                        ),
                    )
                ),
                name="subscription_ends_after_start",
            ),
        ),
    ]
