from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0006_room_for_moving_subscriptions_on")]

    operations = [
        migrations.AddField(
            model_name="dealer",
            name="is_setup_exempt",
            field=models.BooleanField(
                db_default=False, default=False, help_text="It pays no setup fee, whatever the price."
            ),
        ),
    ]
