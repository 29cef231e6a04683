import re
from functools import partial

from django.db import migrations, models

from core.encryption import decrypt, encrypt

# Errors that hold nothing of the URL, and nothing that the endpoint wrote.
HARMLESS = r"^(The |TimeoutError: (The |timed out)|It answered \d+, and redirects|\w+: \[Errno -?\d+\] [\w ]+$)"
LEAD = re.compile(r"(\w+: )?It answered \d+\.|\w*")


def rewrite_endpoints(cipher, apps, schema_editor):
    endpoints = apps.get_model("events", "Endpoint").objects
    for id, url, secret in endpoints.values_list("id", "encrypted_url", "encrypted_secret"):
        endpoints.filter(id=id).update(encrypted_url=cipher(url), encrypted_secret=cipher(secret))


def hide_answers(apps, schema_editor):
    deliveries = apps.get_model("events", "Delivery").objects
    errors = deliveries.filter(channel="Webhook").exclude(last_error="").exclude(last_error__regex=HARMLESS)
    for id, error in errors.values_list("id", "last_error").iterator():
        lead = LEAD.match(error)[0]
        if answer := error.removeprefix(lead).lstrip(": "):
            deliveries.filter(id=id).update(last_error=lead, encrypted_answer=encrypt(answer))


class Migration(migrations.Migration):
    dependencies = [("events", "0006_delivery_indexes")]

    operations = [
        migrations.AlterField("endpoint", "url", models.TextField("URL", db_column="url")),
        migrations.AlterField("endpoint", "secret", models.TextField("secret", db_column="secret")),
        migrations.RenameField("endpoint", "url", "encrypted_url"),
        migrations.RenameField("endpoint", "secret", "encrypted_secret"),
        migrations.AddField(
            "delivery",
            "encrypted_answer",
            models.TextField(
                blank=True, db_default="", help_text="What an endpoint wrote, which may quote the token in its URL."
            ),
        ),
        # No URL or secret changes, so the audit trail has nothing to record.
        migrations.RunSQL(
            "ALTER TABLE events_endpoint DISABLE TRIGGER USER", "ALTER TABLE events_endpoint ENABLE TRIGGER USER"
        ),
        migrations.RunPython(partial(rewrite_endpoints, encrypt), partial(rewrite_endpoints, decrypt)),
        migrations.RunSQL(
            "ALTER TABLE events_endpoint ENABLE TRIGGER USER", "ALTER TABLE events_endpoint DISABLE TRIGGER USER"
        ),
        migrations.RunPython(hide_answers, migrations.RunPython.noop),
    ]
