from django.db import migrations, models

import core.ids


class Migration(migrations.Migration):
    initial = True

    operations = [
        migrations.CreateModel(
            name="Verification",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                ("is_for_all", models.BooleanField(verbose_name="all accounts")),
                ("account_count", models.PositiveIntegerField()),
                ("difference_count", models.PositiveIntegerField()),
                ("differences", models.JSONField(help_text="The first thousand, in words.")),
                ("failed_account_ids", models.JSONField(help_text="The next night checks these again.")),
            ],
            options={"abstract": False},
        ),
    ]
