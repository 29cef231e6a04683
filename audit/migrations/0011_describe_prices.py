from django.db import migrations

# The version that a new one takes over from. The services cut a message price's or a cost's before they add the next,
# so of several that end there, some called off long ago, it is the one that was changed last.
VERSION_BEFORE = """
CREATE FUNCTION audit_version_before(kind text, version jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    start timestamptz := version->>'starts_at';
    earlier jsonb;
BEGIN
    IF version->>'corrects_id' IS NOT NULL THEN
        EXECUTE 'SELECT to_jsonb(v) FROM ' || quote_ident(kind) || ' v WHERE id = $1'
            INTO earlier USING (version->>'corrects_id')::uuid;
    ELSIF kind = 'pricing_price' THEN
        SELECT to_jsonb(v) INTO earlier FROM pricing_price v
        WHERE account_id = (version->>'account_id')::uuid AND type = version->>'type' AND cancelled_at IS NULL
            AND source_id IS NOT DISTINCT FROM (version->>'source_id')::uuid
            AND starts_at < start AND coalesce(ends_at >= start, true)
        ORDER BY starts_at DESC LIMIT 1;
    ELSE
        EXECUTE 'SELECT to_jsonb(v) FROM ' || quote_ident(kind) || $query$ v
            WHERE ends_at = $2 AND id <> ($1->>'id')::uuid AND operator_id = $1->>'operator_id'
                AND direction = $1->>'direction' AND currency_code = $1->>'currency_code'
                AND to_jsonb(v)->'tier' IS NOT DISTINCT FROM $1->'tier'
            ORDER BY (SELECT max(id) FROM audit_change WHERE record_id = v.id::text) DESC NULLS LAST LIMIT 1
        $query$ INTO earlier USING version, start;
    END IF;
    RETURN earlier;
END $$
"""

DESCRIBE_PRICE = """
CREATE FUNCTION audit_describe_price() RETURNS trigger LANGUAGE plpgsql SET timezone = 'UTC' AS $$
DECLARE
    version jsonb;
    earlier jsonb;
    term text;
BEGIN
    EXECUTE 'SELECT to_jsonb(v) FROM ' || quote_ident(NEW.kind) || ' v WHERE id = $1'
        INTO version USING NEW.record_id::uuid;
    IF version IS NULL THEN RETURN NEW; END IF;

    NEW.name := CASE
        WHEN NEW.kind <> 'pricing_price' THEN
            concat_ws(' ', version->>'tier', version->>'operator_id', version->>'direction', version->>'currency_code')
        WHEN version->>'source_id' IS NOT NULL THEN audit_name_of('source_id', version->>'source_id')
        WHEN version->>'type' = 'Setup' THEN 'Setup fee'
        WHEN version->>'type' = 'MonthlySubscription' THEN 'Base subscription'
        ELSE 'Price per record'
    END || ' from ' || left(version->>'starts_at', 10);

    earlier := CASE WHEN NEW.event = 'Added' THEN audit_version_before(NEW.kind, version) ELSE version END;
    FOREACH term IN ARRAY '{amount, pricing_model, tier_mode, tier_steps}'::text[] LOOP
        IF earlier->term NOT IN ('""', '[]') AND (NEW.event = 'Added' OR NOT NEW."values" ? term) THEN
            NEW."values" := NEW."values" || jsonb_build_object(term, jsonb_build_array(earlier->term, version->term));
        END IF;
    END LOOP;
    RETURN NEW;
END $$
"""

TRIGGER = """
CREATE TRIGGER audit_describe_price BEFORE INSERT ON audit_change FOR EACH ROW
WHEN (NEW.kind IN ('pricing_price', 'messaging_messageprice', 'messaging_operatorcost'))
EXECUTE FUNCTION audit_describe_price()
"""


class Migration(migrations.Migration):
    """A price's row of the trail names the version, and holds its terms and those that it replaces."""

    dependencies = [("audit", "0010_approver_and_words")]

    operations = [
        migrations.RunSQL([VERSION_BEFORE], "DROP FUNCTION audit_version_before"),
        migrations.RunSQL([DESCRIBE_PRICE], "DROP FUNCTION audit_describe_price"),
        migrations.RunSQL([TRIGGER], "DROP TRIGGER audit_describe_price ON audit_change"),
    ]
