from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("accounts", "0005_guard_references")]

    # A run moves every subscription on. With room beside the old row, the new one needs no new index entries.
    operations = [
        migrations.RunSQL(
            "ALTER TABLE accounts_subscription SET (fillfactor = 45)",
            "ALTER TABLE accounts_subscription RESET (fillfactor)",
        )
    ]
