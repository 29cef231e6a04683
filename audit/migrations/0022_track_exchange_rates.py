from django.db import migrations

from core.db.audit_triggers import keep, track

NAME_RATE = """
CREATE FUNCTION audit_name_rate() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.name := coalesce((
        SELECT currency_code || ' on ' || to_char(day, 'YYYY-MM-DD')
        FROM ledger_exchangerate WHERE id = NEW.record_id::uuid
    ), NEW.name);
    RETURN NEW;
END $$
"""

TRIGGER = """
CREATE TRIGGER audit_name_rate BEFORE INSERT ON audit_change FOR EACH ROW
WHEN (NEW.kind = 'ledger_exchangerate') EXECUTE FUNCTION audit_name_rate()
"""


class Migration(migrations.Migration):
    """The ECB's history is over 200,000 rates. The trail has their import, and any later change to one."""

    dependencies = [("audit", "0021_name_worded_charges"), ("ledger", "0010_rate_source")]

    operations = [
        track("ledger_exchangerate", added_if="NEW.source <> 'ECB'"),
        keep("ledger_exchangerate"),
        migrations.RunSQL([NAME_RATE], "DROP FUNCTION audit_name_rate"),
        migrations.RunSQL([TRIGGER], "DROP TRIGGER audit_name_rate ON audit_change"),
    ]
