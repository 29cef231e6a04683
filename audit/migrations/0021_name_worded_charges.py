from django.db import migrations

NAME_CHARGE = """
CREATE FUNCTION audit_name_charge() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.name := coalesce((
        SELECT concat_ws(
            ', ',
            left(type, 1) || lower(regexp_replace(substr(type, 2), '[A-Z]', ' \\&', 'g')),
            nullif(description, ''),
            to_char(period, 'YYYY-MM')
        )
        FROM invoicing_charge WHERE id = NEW.record_id::uuid AND wording <> ''
    ), NEW.name);
    RETURN NEW;
END $$
"""

TRIGGER = """
CREATE TRIGGER audit_name_charge BEFORE INSERT ON audit_change FOR EACH ROW
WHEN (NEW.kind = 'invoicing_charge') EXECUTE FUNCTION audit_name_charge()
"""


class Migration(migrations.Migration):
    """A charge that stores no sentence is named as "Monthly subscription, Craigslist, 2026-04"."""

    dependencies = [("audit", "0020_quiet_announcements"), ("invoicing", "0024_wording")]

    operations = [
        migrations.RunSQL([NAME_CHARGE], "DROP FUNCTION audit_name_charge"),
        migrations.RunSQL([TRIGGER], "DROP TRIGGER audit_name_charge ON audit_change"),
    ]
