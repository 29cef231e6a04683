"""No table escapes the trail, or can lose its rows, unless it is listed here with the reason."""

import pytest
from django.apps import apps
from django.db import DatabaseError, connection, transaction

from tests.admin.conftest import tell_books, tell_history

UNTRACKED = {
    "Is itself a log": """
        audit_change django_admin_log axes_accessattempt axes_accessattemptexpiration axes_accessfailurelog
        axes_accesslog events_event events_delivery backoffice_verification invoicing_runresult messaging_ratechange
        events_pause approvals_concession events_received resellers_reportedchange
    """,
    "Arrives at a high rate, and is frozen": """
        usage_usagerow ads_adcharge messaging_message tokens_movement payments_bankentry policies_queuedpayment
        payments_bankstatement payments_statementline
    """,
    "Is frozen, and part of a document that is tracked": """
        ledger_entry ledger_entryline invoicing_invoiceline invoicing_creditnoteline invoicing_credit
        invoicing_withdrawal invoicing_recovery messaging_storedpdf policies_appliedfunds
        policies_premiumchange_credit_notes invoicing_deduction resellers_waivedrow policies_reduction
        invoicing_storedeinvoice
    """,
    "Is worked out from other tables": """
        usage_monthlyusage ads_dailyspend messaging_hourlysum invoicing_numbercounter
        resellers_missingprice backoffice_forecast backoffice_forecastline invoicing_invoicetally resellers_cursor
        backoffice_storedmrr
    """,
    "Is frozen, and verified against the journal": """
        accounting_keptmonth accounting_keptrevenue accounting_keptentry ledger_usedrate
    """,
    "Is the machinery's own": """
        auth_permission django_content_type django_session django_celery_beat_periodictasks core_idempotencykey
        backoffice_heartbeat backoffice_installedjob otp_static_statictoken core_callcount
        portal_session portal_loginlink
    """,
}
DELETABLE = {
    "Is worked out again": """
        resellers_cursor resellers_missingprice backoffice_forecast backoffice_forecastline backoffice_storedmrr
    """,
    "Holds no money": """
        core_idempotencykey backoffice_heartbeat events_delivery events_endpoint events_pause payments_banklayout
        backoffice_installedjob core_callcount portal_session portal_loginlink
    """,
}
OUTSIDE_APPS = ("django", "axes")


def tables(*, ours=False):
    return {
        model._meta.db_table
        for model in apps.get_models(include_auto_created=True)
        if model._meta.managed
        and not model._meta.proxy
        and not (ours and model._meta.app_config.name.startswith(OUTSIDE_APPS))
    }


def listed(reasons):
    return set(" ".join(reasons.values()).split())


def run(statement):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)
        return {value for (value,) in cursor} if cursor.description else None


def with_trigger(name):
    return run(f"SELECT tgrelid::regclass::text FROM pg_trigger WHERE tgname LIKE '{name}' AND tgenabled = 'O'")


def test_every_table_is_tracked_or_has_a_reason_not_to_be(db):
    tracked = with_trigger("audit_added") & with_trigger("audit_changed") & with_trigger("audit_removed")

    assert tables() - tracked == listed(UNTRACKED), "Call `track` in a migration, or list the table in UNTRACKED."


def test_every_financial_table_refuses_delete(db):
    tell_history("Northfield")
    tell_books("Southfield")
    financial = tables(ours=True) - listed(DELETABLE)
    filled = {table for table in financial if run(f"SELECT 1 FROM {table} LIMIT 1")}

    assert financial - with_trigger("%no_delete%") == set(), "Call `keep` in a migration, or list it in DELETABLE."
    assert len(filled) >= 45
    for table in filled:
        with pytest.raises(DatabaseError, match=f"Cannot delete rows from (the )?{table} table"):
            run(f"DELETE FROM {table}")


def test_every_financial_table_refuses_truncate(db):
    for table in tables(ours=True) - listed(DELETABLE):
        with pytest.raises(DatabaseError, match=f"Cannot truncate the {table} table"):
            run(f"TRUNCATE {table} CASCADE")
