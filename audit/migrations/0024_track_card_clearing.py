from django.db import migrations

from core.db.audit_triggers import track


class Migration(migrations.Migration):
    dependencies = [("audit", "0023_track_collections"), ("payments", "0011_card_clearing")]

    operations = [
        track("payments_cardfee"),
        track("payments_payout"),
        track("payments_cardrefund", key="refund_id", part_of="payments_refund", quiet=["next_check_at"]),
    ]
