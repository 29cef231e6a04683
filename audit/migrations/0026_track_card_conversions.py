from django.db import migrations

from core.db.audit_triggers import track


class Migration(migrations.Migration):
    dependencies = [("audit", "0025_track_queries"), ("payments", "0013_card_conversions")]

    operations = [track("payments_cardconversion")]
