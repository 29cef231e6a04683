from django.db import migrations

from core.db.audit_triggers import keep, track


class Migration(migrations.Migration):
    """The two addresses work without a login, so the trail does not keep them."""

    dependencies = [("audit", "0022_track_exchange_rates"), ("payments", "0010_collections")]

    operations = [
        track("payments_collection", quiet=["checked_at", "next_check_at"], hidden=["checkout_url", "return_url"]),
        keep("payments_collection"),
    ]
