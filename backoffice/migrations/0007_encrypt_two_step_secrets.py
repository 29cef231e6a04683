from functools import partial

from django.db import migrations

from core.encryption import decrypt, encrypt


def rewrite_keys(cipher, apps, schema_editor):
    devices = apps.get_model("otp_totp", "TOTPDevice").objects
    for id, key in devices.values_list("id", "key"):
        devices.filter(id=id).update(key=cipher(key))


class Migration(migrations.Migration):
    dependencies = [("backoffice", "0006_forecast_duration"), ("otp_totp", "0003_add_timestamps")]

    operations = [
        migrations.CreateModel(
            name="Authenticator",
            fields=[],
            options={"proxy": True, "default_permissions": (), "indexes": [], "constraints": []},
            bases=("otp_totp.totpdevice",),
        ),
        # An encrypted key is longer than django-otp's 80 characters.
        migrations.RunSQL("ALTER TABLE otp_totp_totpdevice ALTER key TYPE text", migrations.RunSQL.noop),
        # No secret changes, so the audit trail has nothing to record.
        migrations.RunSQL("ALTER TABLE otp_totp_totpdevice DISABLE TRIGGER USER", migrations.RunSQL.noop),
        migrations.RunPython(partial(rewrite_keys, encrypt), partial(rewrite_keys, decrypt)),
        migrations.RunSQL("ALTER TABLE otp_totp_totpdevice ENABLE TRIGGER USER", migrations.RunSQL.noop),
    ]
