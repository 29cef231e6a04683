from django.db import migrations

from core.db.audit_triggers import track


class Migration(migrations.Migration):
    dependencies = [("audit", "0024_track_card_clearing"), ("invoicing", "0028_queries")]

    operations = [track("invoicing_invoicequery")]
