import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("invoicing", "0010_count_an_accounts_invoices"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="invoice",
            name="equals_its_lines",
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="invoice",
            trigger=pgtrigger.compiler.Trigger(
                name="equals_its_lines",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    constraint="CONSTRAINT",
                    declare="DECLARE lines numeric;",
                    func="\n                    EXECUTE 'SELECT coalesce(sum((SELECT amount FROM invoicing_charge WHERE id = charge_id)), 0)\n                        FROM invoicing_invoiceline WHERE invoice_id = $1' INTO lines USING NEW.id;\n                    IF NEW.subtotal <> lines\n                    THEN RAISE check_violation USING MESSAGE = 'An invoice must equal the sum of its lines';\n                    END IF;\n                    RETURN NULL;\n                ",
                    hash="0cb4d4bb787797515c8aa4ee6d7157e1db14d40b",
                    operation="INSERT",
                    pgid="pgtrigger_equals_its_lines_c3c15",
                    table="invoicing_invoice",
                    timing="DEFERRABLE INITIALLY DEFERRED",
                    when="AFTER",
                ),
            ),
        ),
    ]
