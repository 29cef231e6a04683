import json
import logging

from django.core.signals import got_request_exception

from billing_project.logs import JSONFormatter
from core.metrics import Metric
from tests.api.world import undone
from tests.outage import billing_fails_for
from tests.story import customer


def test_a_request_that_crashes_names_its_account_with_telemetry_off(api, caplog, monkeypatch):
    account = customer().reseller
    caplog.handler.setFormatter(JSONFormatter())
    monkeypatch.setattr(got_request_exception, "send", lambda **_: None)  # Or the test's client raises the error.
    april = {"resellerId": account.id, "startDate": "2026-04-01", "endDate": "2026-04-30"}

    with billing_fails_for(account):
        api.post("/billing/invoices", april, expect=500)
    logging.getLogger(__name__).warning("Something else")

    crash, after = map(json.loads, caplog.text.splitlines())
    assert crash["account_id"] == str(account.id)
    assert set(crash) == {"time", "level", "logger", "message", "account_id", "exception"}
    assert "account_id" not in after


def test_work_that_is_undone_is_not_counted(db, django_capture_on_commit_callbacks):
    counted = []
    metric = Metric("things", "counter", "{thing}", "Things", sink=lambda value, _: counted.append(value))

    with django_capture_on_commit_callbacks(execute=True):
        with undone():
            metric.record(1)
        metric.record(2)
        assert counted == []

    assert counted == [2]
