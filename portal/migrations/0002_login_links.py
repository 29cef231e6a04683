import django.contrib.postgres.fields
from django.db import migrations, models

import core.ids

# A trigger sees every change of addresses, also an import's, and putting an address back revives nothing.
END_ACCESS = r"""
    CREATE FUNCTION portal_end_access() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE
        kept text[] := array_append(regexp_split_to_array(lower(NEW.email), '[\s,;]+'), '');
    BEGIN
        DELETE FROM portal_session WHERE account_id = NEW.id AND lower(address) <> ALL(kept);
        UPDATE portal_loginlink SET account_ids = array_remove(account_ids, NEW.id)
        WHERE NEW.id = ANY(account_ids) AND lower(address) <> ALL(kept);
        RETURN NULL;
    END $$;
    CREATE TRIGGER portal_end_access AFTER UPDATE OF email ON accounts_account
    FOR EACH ROW WHEN (OLD.email <> NEW.email) EXECUTE FUNCTION portal_end_access();
"""


class Migration(migrations.Migration):
    dependencies = [("portal", "0001_portal")]

    operations = [
        migrations.CreateModel(
            name="LoginLink",
            fields=[
                ("id", models.UUIDField(default=core.ids.new_id, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(editable=False)),
                ("created_by", models.TextField(editable=False)),
                (
                    "address",
                    models.CharField(
                        blank=True, help_text="Where it is mailed, in lower case, if it is.", max_length=254
                    ),
                ),
                ("client", models.TextField(blank=True, help_text="The network that asked for it.")),
                (
                    "account_ids",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.UUIDField(),
                        help_text="Null until a worker has looked the address up.",
                        null=True,
                        size=None,
                    ),
                ),
                ("expires_at", models.DateTimeField()),
                ("used_at", models.DateTimeField(null=True)),
            ],
            options={"default_permissions": ()},
        ),
        migrations.RunSQL([END_ACCESS], ["DROP FUNCTION portal_end_access() CASCADE"]),
    ]
