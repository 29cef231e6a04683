from django.db import migrations, models

import core.db.fields


class Migration(migrations.Migration):
    dependencies = [
        ("backoffice", "0008_installed_jobs"),
    ]

    operations = [
        migrations.CreateModel(
            name="StoredMrr",
            fields=[
                ("id", models.PositiveSmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("made_at", models.DateTimeField()),
                (
                    "figures",
                    core.db.fields.ExactJSONField(
                        decoder=core.db.fields.ExactDecoder,
                        encoder=core.db.fields.ExactEncoder,
                        help_text="By currency, a row for each month: its name, then the fields of an `Mrr`.",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
