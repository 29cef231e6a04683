"""Exchange rates from the ECB's files, from a table, and by the daily download."""

from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from socket import socket
from threading import Event, Thread
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.test.utils import CaptureQueriesContext

from audit.models import Change
from backoffice.imports.fetch_rates import fetch_rates
from backoffice.monitor.schedule import beat_schedule
from backoffice.tasks import fetch_exchange_rates
from backoffice.tests.importing import Importer, counts, places
from billing_project.config.server_urls import rates_url
from core.admin.columns import url_of
from core.errors import Refused
from ledger.models import ExchangeRate
from tests.story import context_at, set_home_currency, set_rate

DAILY = b"Date, USD, JPY, GBP, \n09 April 2026, 1.1000, 160.00, 0.88000, \n"
HISTORY = b"Date,USD,JPY,CYP,GBP,\n2026-04-09,1.1,160,N/A,0.88,\n1999-01-04,1.2,150,0.6,N/A,\n"
XML = b"""<?xml version="1.0" encoding="UTF-8"?>
<gesmes:Envelope xmlns:gesmes="http://www.gesmes.org/xml/2002-08-01"
    xmlns="http://www.ecb.int/vocabulary/2002-08-01/eurofxref">
  <gesmes:subject>Reference rates</gesmes:subject>
  <Cube>
    <Cube time='2026-04-09'>
      <Cube currency='USD' rate='1.1000'/><Cube currency='JPY' rate='160.00'/><Cube currency='GBP' rate='0.88'/>
    </Cube>
  </Cube>
</gesmes:Envelope>"""
APRIL = {"EUR": Decimal("1.1"), "JPY": Decimal("0.006875"), "GBP": Decimal("1.25")}


def zipped(content):
    file = BytesIO()
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        archive.writestr("eurofxref.csv", content)
    return file.getvalue()


def rates(day="2026-04-09"):
    return dict(ExchangeRate.objects.filter(day=day).values_list("currency_code", "rate"))


@pytest.fixture
def table(db, tmp_path):
    return Importer(tmp_path)


@pytest.fixture
def load(table, tmp_path):
    def load(content, **more):
        (tmp_path / "rates").write_bytes(content)
        return table.file("rates", tmp_path / "rates", **more)

    return load


@pytest.mark.parametrize("content", [DAILY, zipped(DAILY), XML], ids=["csv", "zip", "xml"])
def test_a_days_file_is_crossed_through_the_euro_and_agrees_with_the_history(load, content):
    assert load(content, dry_run=True).rows[2] == {
        "date": "2026-04-09",
        "currency": "GBP",
        "rate": "1.25",
        "homeCurrency": "USD",
    }
    assert (counts(load(content)), rates()) == ((3, 0), APRIL)

    assert counts(load(zipped(HISTORY))) == (3, 3)
    assert rates("1999-01-04") == {"EUR": Decimal("1.2"), "JPY": Decimal("0.008"), "CYP": 2}


def test_with_the_euro_at_home_each_rate_is_turned_over(load):
    set_home_currency("EUR")
    load(DAILY)
    assert rates() == {
        "USD": Decimal("0.90909090909091"),
        "JPY": Decimal("0.00625"),
        "GBP": Decimal("1.13636363636364"),
    }


def test_days_without_the_home_currency_are_left_out_and_a_file_without_it_is_refused(load):
    set_home_currency("GBP")
    assert load(HISTORY).warnings == ["Days left out, as they have no rate for GBP: 1."]
    assert rates() == {"EUR": Decimal("0.88"), "USD": Decimal("0.8"), "JPY": Decimal("0.0055")}
    set_home_currency("AED")
    with pytest.raises(Refused, match="no rate for the home currency, AED"):
        load(HISTORY)


def test_a_damaged_file_is_refused_with_its_cause(load):
    for content, cause in [
        (DAILY[:-7], "cut short in row 2"),
        (zipped(DAILY)[:-30], "damaged or cut short"),
        (XML[:-30], "XML is damaged"),
        (XML.replace(b"2026-04-09", b"2026-04-31"), "not a date"),
        (XML.replace(b"JPY", b"GBP"), "unknown or repeated"),
        (DAILY.replace(b"160.00", b"0"), 'JPY has "0"'),
        (DAILY.replace(b"160.00", b"160,00"), "a cell for each"),
        (DAILY.splitlines()[0], "holds no rates"),
    ]:
        with pytest.raises(Refused, match=cause):
            load(content)
    assert not ExchangeRate.objects.exists()


def test_a_file_that_contradicts_a_stored_rate_or_itself_stores_nothing(load, table):
    set_rate("GBP", "1.26", on="2026-04-09")

    assert places(load(HISTORY)) == [(2, "GBP")]
    assert places(table("rates", "date,currency,rate", "2026-04-09,EUR,1.1", "2026-04-09,EUR,1.2")) == [(3, "rate")]
    assert ExchangeRate.objects.count() == 1


def test_a_plain_table_is_in_units_of_the_home_currency(table):
    header = "Date;Currency;Exchange rate;Home currency"
    wrong = ["25.03.2026;EUR;0;", "25.03.2026;Euro;1,1;", "25.03.2026;USD;1,1;", "25.03.2026;GBP;1,1;EUR"]
    assert places(table("rates", header, *wrong)) == [
        (2, "rate"),
        (3, "currency"),
        (4, "currency"),
        (5, "home currency"),
    ]

    assert counts(table("rates", header, "25.03.2026;cad;0,714285714285714;usd", "25.03.2026;USD;1;")) == (1, 0)
    assert rates("2026-03-25") == {"CAD": Decimal("0.71428571428571")}


def test_a_long_history_takes_no_more_statements_and_does_not_flood_the_audit_trail(load):
    def statements(year, days):
        rows = "".join(f"{date(year, 1, 1) + timedelta(n)},1.1,160,\n" for n in range(days))
        with CaptureQueriesContext(connection) as queries:
            assert counts(load(f"Date,USD,JPY,\n{rows}".encode())) == (2 * days, 0)
        return len(queries)

    assert statements(2000, 1) == statements(2001, 1500)
    assert not Change.objects.filter(kind="ledger_exchangerate").exists()


class Bank(BaseHTTPRequestHandler):
    """The path says how it answers."""

    def do_GET(self):
        how, ok = self.path[1:], b"HTTP/1.0 200 OK\r\n"
        with suppress(OSError):
            if how == "hang":
                self.server.done.wait()
            elif how in ("trickle", "flood"):
                self.wfile.write(ok + b"\r\n")
                while not self.server.done.wait(0.02 if how == "trickle" else 0):
                    self.wfile.write(b" " * (1 if how == "trickle" else 1 << 20))
            else:
                answers = {
                    "rates.xml": ok + b"\r\n" + XML,
                    "busy": b"HTTP/1.0 503 Busy\r\n\r\n",
                    "page": ok + b"\r\n<html><body>Back soon</body></html>",
                    "short": ok + b"Content-Length: 9999\r\n\r\n" + HISTORY,
                    "wrong": ok + b"\r\n" + HISTORY.replace(b"150", b"-1"),
                }
                self.wfile.write(answers[how])


@pytest.fixture
def bank(db, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Bank) as server:
        server.done = Event()
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.done.set()
        server.shutdown()


def test_the_daily_job_adds_rates_but_replaces_none_and_a_failure_is_an_alarm(bank, settings, admin_client):
    assert "Fetch exchange rates" not in beat_schedule(billing_hour=0)
    set_rate("GBP", "1.26", on="2026-04-09")
    settings.DUEBOOK_RATES_URL = f"{bank}/busy"
    assert beat_schedule(billing_hour=0)["Fetch exchange rates"]["task"] == fetch_exchange_rates.name

    fetch_exchange_rates()
    assert "The server answered with the status 503." in admin_client.get("/hangfire").text

    settings.DUEBOOK_RATES_URL = f"{bank}/rates.xml"
    fetch_exchange_rates()
    assert rates() == APRIL | {"GBP": Decimal("1.26")}
    assert "No exchange rates were fetched" not in admin_client.get("/hangfire").text


def test_a_server_that_is_down_slow_or_wrong_stores_nothing_and_the_cause_is_shown(bank, admin_client):
    with socket() as down:
        down.bind(("127.0.0.1", 0))  # It never listens.
        for url, seconds, cause in [
            (f"http://127.0.0.1:{down.getsockname()[1]}/", 30, "cannot be reached"),
            (f"{bank}/hang", 0.1, "within 0.1 seconds"),
            (f"{bank}/trickle", 0.1, "within 0.1 seconds"),
            (f"{bank}/flood", 30, "over 20 MB"),
            (f"{bank}/short", 30, "cut short"),
            (f"{bank}/page", 30, "table"),
            (f"{bank}/wrong", 30, "which is not a rate"),
        ]:
            record = fetch_rates(url, seconds=seconds, context=context_at("2026-04-09"))
            assert record.state == "Failed"
            assert cause in record.report["refusal"], url
    assert cause in admin_client.get(url_of(record)).text
    assert not ExchangeRate.objects.exists()


@pytest.mark.parametrize(
    "url", ["bank.example/rates", "ftp://bank.example/", "https://a:b@bank.example/", "http://x:y/"]
)
def test_an_address_that_cannot_be_fetched_stops_the_start(url):
    with pytest.raises(ImproperlyConfigured, match="DUEBOOK_RATES_URL must be like"):
        rates_url(url)
