from django.db import migrations

# An end that the next version imposed was not asked for. Only the audit trail tells the two apart: an end was asked
# for if the version was added with it, or if the version's own list of changes has the moment at which it was set.
REQUESTED_ENDS = """
    ALTER TABLE {table} DISABLE TRIGGER USER;
    UPDATE {table} version SET requested_end_at = ends_at WHERE ends_at IS NOT NULL;
    UPDATE {table} version SET requested_end_at = (asked.values #>> '{{ends_at,1}}')::timestamptz
    FROM (
        SELECT DISTINCT ON (record_id) record_id, trail.values FROM audit_change trail
        WHERE kind = '{table}' AND (event = 'Added' OR EXISTS (
            SELECT FROM messaging_ratechange WHERE version_id::text = record_id AND created_at = trail.at
        )) ORDER BY record_id, id DESC
    ) asked
    WHERE asked.record_id = version.id::text AND ends_at > starts_at AND EXISTS (
        SELECT FROM {table} later WHERE {same_key} AND later.starts_at = version.ends_at
            AND later.ends_at IS DISTINCT FROM later.starts_at
    );
    ALTER TABLE {table} ENABLE TRIGGER USER;
"""

INHERITED = """
    INSERT INTO messaging_inheritedrating (id, account_id, period, operator_id, direction, is_cost, message_count)
    SELECT gen_random_uuid(), message.account_id, date_trunc('month', charged_at AT TIME ZONE 'UTC')::date,
        message.operator_id, message.direction, {is_cost}, count(*)
    FROM messaging_message message JOIN accounts_account account ON account.id = message.account_id
    LEFT JOIN {table} version ON {join} AND version.currency_code = account.currency_code
        AND (version.operator_id, version.direction) = (message.operator_id, message.direction)
        AND starts_at <= charged_at AND coalesce(charged_at < ends_at, true)
    WHERE {figure} IS DISTINCT FROM version.amount * {units}
    GROUP BY 2, 3, 4, 5
"""

COST_KEY = ["operator_id", "direction", "currency_code"]
KEYS = {"messaging_messageprice": ["tier", *COST_KEY], "messaging_operatorcost": COST_KEY}

STATEMENTS = [
    *(
        REQUESTED_ENDS.format(table=table, same_key=" AND ".join(f"later.{name} = version.{name}" for name in key))
        for table, key in KEYS.items()
    ),
    INHERITED.format(
        table="messaging_messageprice",
        is_cost="false",
        join="version.tier = message.tier",
        figure="customer_price",
        units="CASE pricing_model WHEN 'PER_SEGMENT' THEN segment_count ELSE 1 END",
    ),
    INHERITED.format(
        table="messaging_operatorcost", is_cost="true", join="true", figure="operator_cost", units="segment_count"
    ),
]


class Migration(migrations.Migration):
    dependencies = [("messaging", "0004_correct_rates"), ("audit", "0003_track_and_keep")]

    operations = [migrations.RunSQL(STATEMENTS, migrations.RunSQL.noop)]
