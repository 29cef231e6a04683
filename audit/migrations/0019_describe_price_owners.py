from importlib import import_module

from django.db import migrations

from core.db.audit_triggers import fix

_recorder = import_module("audit.migrations.0002_the_recorder")
_prices = import_module("audit.migrations.0011_describe_prices")


def _amend(function: str, *changes: tuple[str, str]) -> migrations.RunSQL:
    """Replace parts of an earlier migration's function."""
    old = new = function.replace("CREATE FUNCTION", "CREATE OR REPLACE FUNCTION")
    for part, replacement in changes:
        if new.count(part) != 1:
            raise ValueError(f"The function does not hold {part!r} once.")
        new = new.replace(part, replacement)
    return migrations.RunSQL([new], [old])


NAME_OF_A_LIST = (
    "WHEN 'source_id' THEN",
    """WHEN 'price_list_id' THEN RETURN (SELECT name FROM pricing_pricelist WHERE id = value::uuid);
        WHEN 'source_id' THEN""",
)
SAME_OWNER = (
    "WHERE account_id = (version->>'account_id')::uuid AND",
    """WHERE (account_id = (version->>'account_id')::uuid OR price_list_id = (version->>'price_list_id')::uuid)
            AND dealer_id IS NOT DISTINCT FROM (version->>'dealer_id')::uuid AND""",
)
NAME_OF_A_MINIMUM = (
    "ELSE 'Price per record'",
    """WHEN version->>'type' = 'MinimumCommitment' THEN 'Minimum commitment'
        ELSE 'Price per record'""",
)
NAME_WITH_OWNER = (
    "END || ' from '",
    """END || concat(
        ' for ' || audit_name_of('dealer_id', version->>'dealer_id'),
        ' on ' || audit_name_of('price_list_id', version->>'price_list_id')
    ) || ' from '""",
)
# The scope is told only where records are or were pooled. A list's price has no account to give it a currency.
SCOPE_AND_CURRENCY = (
    "END LOOP;",
    """END LOOP;
    IF NEW.event = 'Added' THEN
        NEW."values" := NEW."values" - 'tier_scope';
        IF 'Reseller' IN (earlier->>'tier_scope', version->>'tier_scope') THEN
            NEW."values" := NEW."values"
                || jsonb_build_object('tier_scope', jsonb_build_array(earlier->'tier_scope', version->'tier_scope'));
        END IF;
    END IF;
    IF version->>'price_list_id' IS NOT NULL THEN
        NEW."values" := NEW."values" || (
            SELECT jsonb_build_object('currency_code', jsonb_build_array(currency_code, currency_code))
            FROM pricing_pricelist WHERE id = (version->>'price_list_id')::uuid
        );
    END IF;""",
)

_WAS_FIXED = fix("pricing_price", "account_id", "type", "source_id")


class Migration(migrations.Migration):
    """The trail names a price's list or dealer, and compares it with the same owner's version before it."""

    dependencies = [("audit", "0018_track_contracts")]

    operations = [
        _amend(_recorder.NAME_OF, NAME_OF_A_LIST),
        _amend(_prices.VERSION_BEFORE, SAME_OWNER),
        _amend(_prices.DESCRIBE_PRICE, NAME_OF_A_MINIMUM, NAME_WITH_OWNER, SCOPE_AND_CURRENCY),
        migrations.RunSQL(_WAS_FIXED.reverse_sql, _WAS_FIXED.sql),
        fix("pricing_price", "account_id", "dealer_id", "price_list_id", "type", "source_id"),
    ]
