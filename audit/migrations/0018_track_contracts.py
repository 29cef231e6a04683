from django.db import migrations

from core.db.audit_triggers import track

_DEALER = ["name", "onboarded_on", "billed_through", "usage_billed_through", "is_setup_exempt", "cancelled_at"]


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0017_record_new_subscriptions_together"),
        ("accounts", "0012_contracts"),
        ("pricing", "0004_contracts"),
        ("resellers", "0005_contracts"),
    ]

    operations = [
        track("pricing_pricelist"),
        track("pricing_listmembership"),
        track("pricing_billingterm"),
        track("pricing_discount"),
        track("resellers_break"),
        migrations.RunSQL(
            track("accounts_dealer", only=[*_DEALER, "external_id", "trial_ends_on"]).sql,
            track("accounts_dealer", only=[*_DEALER, "external_id"]).sql,
        ),
    ]
