from contextlib import suppress
from uuid import UUID

from django.conf import settings
from django.db import migrations, models


def hold_mail_that_went_to_files(apps, schema_editor):
    """Such mail was recorded as sent. Its file, which is named after its delivery, shows that it was not."""
    ids = []
    for file in settings.MAIL_FOLDER.glob("*.eml"):
        with suppress(ValueError):
            ids.append(UUID(file.stem))
    for start in range(0, len(ids), 10_000):
        apps.get_model("events", "Delivery").objects.filter(id__in=ids[start : start + 10_000], state="Sent").update(
            state="Held", held_for="NoMailServer", last_error="No mail server was set, so it was written to a file."
        )


class Migration(migrations.Migration):
    dependencies = [("events", "0007_encrypt_webhook_secrets")]

    operations = [
        migrations.AlterField(
            "delivery",
            "state",
            models.CharField(
                choices=[(each, each) for each in ("Pending", "Held", "Sent", "Skipped", "Failed", "Replaced")],
                max_length=10,
            ),
        ),
        migrations.AddField(
            "delivery", "held_for", models.TextField(blank=True, db_default="", help_text="The code of what it lacks.")
        ),
        migrations.AddField(
            "delivery",
            "goes_despite",
            models.TextField(blank=True, db_default="", help_text="The code of a hold that a person has overruled."),
        ),
        migrations.AddField(
            "delivery",
            "text",
            models.TextField(blank=True, db_default="", help_text="A mail's subject and body, as last written."),
        ),
        migrations.AddIndex(
            "delivery", models.Index(condition=models.Q(state="Held"), fields=["event"], name="delivery_held")
        ),
        migrations.RunPython(hold_mail_that_went_to_files, migrations.RunPython.noop),
    ]
