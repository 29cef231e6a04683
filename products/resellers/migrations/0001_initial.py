import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Reseller",
            fields=[
                (
                    "account_ptr",
                    models.OneToOneField(
                        auto_created=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        parent_link=True,
                        primary_key=True,
                        serialize=False,
                        to="accounts.account",
                    ),
                ),
                (
                    "invoice_grouping",
                    models.CharField(
                        choices=[("Consolidated", "Consolidated"), ("Separate", "Separate")],
                        default="Consolidated",
                        help_text="One invoice a run, or separate ones for setups and first months, usage, and later months.",
                        max_length=20,
                    ),
                ),
                ("ends_on", models.DateField(blank=True, editable=False, null=True)),
                ("status_changed_on", models.DateField(blank=True, editable=False, null=True)),
            ],
            options={
                "abstract": False,
            },
            bases=("accounts.account",),
        ),
        migrations.CreateModel(
            name="MissingPrice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("type", models.CharField(max_length=30)),
                ("day", models.DateField(help_text="The day that has no price.")),
                ("due_on", models.DateField()),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="missing_prices",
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
                "constraints": [
                    models.UniqueConstraint(
                        fields=("dealer", "type", "source", "day"),
                        name="missing_price_noted_once",
                        nulls_distinct=False,
                    )
                ],
            },
        ),
    ]
