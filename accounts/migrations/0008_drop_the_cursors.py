from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("accounts", "0007_setup_exemption")]

    operations = [
        migrations.RemoveField(model_name="dealer", name="is_setup_undecided"),
        migrations.RemoveField(model_name="subscription", name="next_month"),
        # Runs no longer update subscriptions, so their pages need no spare room.
        migrations.RunSQL(
            "ALTER TABLE accounts_subscription RESET (fillfactor)",
            "ALTER TABLE accounts_subscription SET (fillfactor = 45)",
        ),
    ]
