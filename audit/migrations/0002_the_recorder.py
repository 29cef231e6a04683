from django.db import migrations

# Names are looked up as the change is made, so the trail says what a thing was called then, and lists with no joins.
NAME_OF = """
CREATE FUNCTION audit_name_of(field text, value text) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF value IS NULL THEN RETURN NULL; END IF;
    CASE field
        WHEN 'account_id' THEN RETURN (SELECT name FROM accounts_account WHERE id = value::uuid);
        WHEN 'dealer_id' THEN RETURN (SELECT name FROM accounts_dealer WHERE id = value::uuid);
        WHEN 'source_id' THEN RETURN (SELECT name FROM accounts_source WHERE id = value::uuid);
        WHEN 'invoice_id', 'replaces_id' THEN RETURN (SELECT number FROM invoicing_invoice WHERE id = value::uuid);
        WHEN 'payment_id' THEN RETURN (
            SELECT coalesce(nullif(reference, ''), nullif(receipt_number, ''), 'Payment of ' || paid_at::date)
            FROM payments_payment WHERE id = value::uuid
        );
        WHEN 'credit_id' THEN RETURN coalesce(
            (SELECT audit_name_of('payment_id', id::text) FROM payments_payment WHERE credit_id = value::uuid),
            (SELECT number FROM invoicing_creditnote WHERE credit_id = value::uuid)
        );
        WHEN 'correction_id' THEN RETURN (SELECT subject FROM invoicing_correction WHERE id = value::uuid);
        WHEN 'entry_id' THEN RETURN (SELECT counterparty FROM payments_bankentry WHERE id = value::uuid);
        WHEN 'user_id' THEN RETURN (SELECT username FROM auth_user WHERE id = value::int);
        WHEN 'group_id' THEN RETURN (SELECT name FROM auth_group WHERE id = value::int);
        WHEN 'permission_id' THEN RETURN (SELECT name FROM auth_permission WHERE id = value::int);
        WHEN 'crontab_id' THEN RETURN (
            SELECT concat_ws(' ', minute, hour, day_of_month, month_of_year, day_of_week)
            FROM django_celery_beat_crontabschedule WHERE id = value::int
        );
        ELSE RETURN NULL;
    END CASE;
END $$
"""

ACCOUNT_OF = """
CREATE FUNCTION audit_account_of(item jsonb) RETURNS uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF item ?| '{account_id, account_ptr_id, policy_id}' THEN
        RETURN coalesce(item->>'account_id', item->>'account_ptr_id', item->>'policy_id');
    ELSIF item ? 'invoice_id' THEN
        RETURN (SELECT account_id FROM invoicing_invoice WHERE id = (item->>'invoice_id')::uuid);
    ELSIF item ? 'payment_id' THEN
        RETURN (SELECT account_id FROM payments_payment WHERE id = (item->>'payment_id')::uuid);
    ELSIF item ? 'credit_id' THEN
        RETURN (SELECT account_id FROM invoicing_credit WHERE id = (item->>'credit_id')::uuid);
    END IF;
    RETURN NULL;
END $$
"""

RECORD = r"""
CREATE FUNCTION audit_record() RETURNS trigger LANGUAGE plpgsql SET timezone = 'UTC' AS $$
DECLARE
    event text := TG_ARGV[0];
    options jsonb := TG_ARGV[1];
    was jsonb := CASE WHEN event <> 'Added' THEN to_jsonb(OLD) END;
    becomes jsonb := CASE WHEN event <> 'Removed' THEN to_jsonb(NEW) END;
    item jsonb := coalesce(becomes, was);
    stamp jsonb := nullif(current_setting('duebook.stamp', true), '');
    differences jsonb;
    account uuid;
    signed text[];
BEGIN
    SELECT jsonb_object_agg(field, CASE
        WHEN options->'hidden' ? field THEN jsonb_build_array(
            CASE WHEN was->>field <> '' THEN '(hidden)' END, CASE WHEN becomes->>field <> '' THEN '(hidden)' END
        )
        WHEN right(field, 3) = '_id' THEN jsonb_build_array(
            coalesce(audit_name_of(field, was->>field), was->>field),
            coalesce(audit_name_of(field, becomes->>field), becomes->>field)
        )
        ELSE jsonb_build_array(was->field, becomes->field)
    END) INTO differences
    FROM jsonb_each(item) AS fields(field, value)
    WHERE NOT options->'quiet' ? field AND CASE
        WHEN event = 'Changed' THEN was->field <> value
        ELSE value NOT IN ('null', '""', '[]', '{}', '"\\x"')
            AND field NOT IN ('id', 'account_id', 'account_ptr_id', 'created_at', 'created_by')
    END;
    IF differences IS NULL AND event = 'Changed' THEN RETURN NULL; END IF;

    IF stamp IS NULL AND starts_with(current_query(), 'COPY ') THEN  -- COPY can carry no stamp but the row's own.
        signed := regexp_match(item->>'created_by', '^(.*) \((\w+)\)$');
        stamp := jsonb_build_object('actor', signed[1], 'door', signed[2], 'at', item->'created_at');
    END IF;
    account := CASE WHEN TG_TABLE_NAME = 'accounts_account' THEN (item->>'id')::uuid ELSE audit_account_of(item) END;

    INSERT INTO audit_change (
        at, actor, door, database_user, reason, event, kind, record_table, record_id, name, account_id, "values"
    ) VALUES (
        coalesce((stamp->>'at')::timestamptz, clock_timestamp()),
        coalesce(stamp->>'actor', session_user),
        coalesce(stamp->>'door', 'database'),
        session_user,
        coalesce(
            nullif(stamp->>'reason', ''),
            differences#>>'{reason,1}', differences#>>'{comment,1}', differences#>>'{notes,1}', ''
        ),
        event,
        TG_TABLE_NAME,
        options->>'table',
        item->>(options->>'key'),
        coalesce(
            audit_name_of(options->>'key', item->>(options->>'key')),
            item->>'number', nullif(item->>'reference', ''), item->>'name', item->>'username', item->>'summary',
            item->>'subject', item->>'description', item->>'file_name', item->>'operator_id', item->>'type',
            item->>'key', left(item->>'month', 7), item->>'date', audit_name_of('account_id', account::text), ''
        ),
        account,
        coalesce(differences, '{}')
    );
    RETURN NULL;
END $$
"""

REFUSE = """
CREATE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'Cannot % the % table', CASE TG_OP WHEN 'DELETE' THEN 'delete rows from' ELSE 'truncate' END,
        TG_TABLE_NAME;
END $$
"""

KEEP_USER = """
CREATE FUNCTION audit_keep_user() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF OLD.last_login IS NOT NULL THEN
        RAISE EXCEPTION 'Cannot delete %, who has logged in. Make the user inactive instead.', OLD.username;
    END IF;
    RETURN OLD;
END $$
"""


class Migration(migrations.Migration):
    dependencies = [("audit", "0001_the_trail")]

    operations = [
        migrations.RunSQL([NAME_OF], "DROP FUNCTION audit_name_of"),
        migrations.RunSQL([ACCOUNT_OF], "DROP FUNCTION audit_account_of"),
        migrations.RunSQL([RECORD], "DROP FUNCTION audit_record"),
        migrations.RunSQL([REFUSE], "DROP FUNCTION audit_refuse"),
        migrations.RunSQL([KEEP_USER], "DROP FUNCTION audit_keep_user"),
    ]
