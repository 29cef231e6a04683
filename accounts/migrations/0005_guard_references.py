import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_search_indexes"),
    ]

    operations = [
        pgtrigger.migrations.AddTrigger(
            model_name="account",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update of \"id\" rows from % table', TG_TABLE_NAME;",
                    hash="07b3b40ec1d03ac36557e2baebaa0d01a4050798",
                    operation='UPDATE OF "id"',
                    pgid="pgtrigger_fixed_2b567",
                    table="accounts_account",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="dealer",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update of \"id\" rows from % table', TG_TABLE_NAME;",
                    hash="8545d160a24edf8648f7079258f51ad0906e739a",
                    operation='UPDATE OF "id"',
                    pgid="pgtrigger_fixed_bde78",
                    table="accounts_dealer",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="source",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update of \"id\" rows from % table', TG_TABLE_NAME;",
                    hash="96b9010e85e741c26ef184cc20d4800a7ee588a7",
                    operation='UPDATE OF "id"',
                    pgid="pgtrigger_fixed_32cd2",
                    table="accounts_source",
                    when="AFTER",
                ),
            ),
        ),
    ]
