from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0012_contracts"),
    ]

    operations = [
        migrations.AddField(
            model_name="subscription",
            name="announce_stop_on",
            field=models.DateField(blank=True, help_text="Until a stop dated ahead is published.", null=True),
        ),
        migrations.AddField(
            model_name="subscription",
            name="is_start_announced",
            field=models.BooleanField(db_default=True, default=True),
        ),
        migrations.AddField(
            model_name="subscription",
            name="stop_on",
            field=models.DateField(
                blank=True,
                help_text="The day that its own stop is dated. It ends with that day's term or trial.",
                null=True,
            ),
        ),
        migrations.AddIndex(
            model_name="subscription",
            index=models.Index(
                condition=models.Q(("is_start_announced", False)), fields=["starts_on"], name="subscription_start_ahead"
            ),
        ),
        migrations.AddIndex(
            model_name="subscription",
            index=models.Index(
                condition=models.Q(("announce_stop_on__isnull", False)),
                fields=["announce_stop_on"],
                name="subscription_stop_ahead",
            ),
        ),
    ]
