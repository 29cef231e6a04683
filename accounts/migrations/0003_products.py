from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_books"),
    ]

    operations = [
        migrations.AddField(
            model_name="account",
            name="external_id",
            field=models.CharField(
                blank=True, db_default="", help_text="The id that its sender gave it.", max_length=100
            ),
        ),
        migrations.AddConstraint(
            model_name="account",
            constraint=models.UniqueConstraint(
                condition=models.Q(("external_id", ""), _negated=True),
                fields=("external_id", "kind"),
                name="account_named_once",
            ),
        ),
    ]
