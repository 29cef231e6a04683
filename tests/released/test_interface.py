"""What the last release's manual shows still exists. interface.py says how interface.json was made from it."""

import json
import re
from contextlib import suppress
from pathlib import Path

import pytest
from django.core.management import get_commands, load_command_class
from django.urls import is_valid_path
from opentelemetry import environment_variables as otel_variables
from opentelemetry.sdk import environment_variables as otel_sdk_variables

from approvals.models import Request
from approvals.tests.asking import grant
from billing_project import cli
from events.models import Event
from events.outbox import as_sent
from events.types import PUBLISHED
from invoicing.services.announce_failures import announce_failures
from invoicing.services.announce_overdue import announce_overdue
from invoicing.services.runs import fail_out_of_attempts, open_run
from payments.services.issue_reminders import issue_reminders
from products.ads.tests.advertiser import Advertiser
from products.messaging.tests.traffic import event, send
from products.resellers.services.clean_up import announce_ends
from tests.api.conftest import cards_are_on, clock, world  # noqa: F401
from tests.api.routes import EXAMPLES
from tests.api.world import NOW, undone
from tests.released.interface import fields_by_route
from tests.story import context_at, customer
from tests.support.api_client import Api

ROOT = Path(__file__).parents[2]
RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())

# What was removed on purpose, as a failure below words it. The changelog must have its last name as code.
BREAKS = set()


def released(kind):
    return {key.partition(" ")[2]: parts.split() for key, parts in RELEASED.items() if key.startswith(f"{kind} ")}


def missing(kind, today):
    """Return the released names of a kind, and their fields or flags, that `today` lacks."""
    gone = set()
    for name, parts in released(kind).items():
        gone |= {f"{name} {part}" for part in parts if part not in today[name]} if name in today else {name}
    return gone


def unannounced(names, *, breaks=BREAKS):
    code = " ".join(re.findall("`[^`]+`", (ROOT / "CHANGELOG.md").read_text()))
    words = set(re.findall(r"[\w/{}-]+", re.sub(r"{\w+}", "{}", code)))
    return names - {name for name in breaks if re.split("[ .]", name)[-1] in words}


@pytest.fixture(scope="session", autouse=True)
def restored():
    """These tests do not need the release's books, which this folder's conftest would restore."""


@pytest.fixture
def routes(client):
    return fields_by_route(client.get("/api/schema?format=json").json())


def test_routes_keep_their_fields(routes):
    assert unannounced(missing("route", routes)) == set()


def test_pages_outside_the_schema_keep_their_paths():
    assert unannounced(missing("page", {path: [] for path in released("page") if is_valid_path(path)})) == set()


def test_commands_keep_their_flags(monkeypatch, capsys):
    helps = {}
    for name in released("command").keys() & get_commands().keys():
        helps[name] = load_command_class(get_commands()[name], name).create_parser("duebook", name).format_help()
    for name, arguments in {"serve": ["serve", "--help"], "help": ["help"]}.items():  # Not management commands.
        monkeypatch.setattr("sys.argv", ["duebook", *arguments])
        with suppress(SystemExit):
            cli.main()
        if printed := capsys.readouterr().out:
            helps[name] = printed
    flags = {name: re.findall(r"^  (?:-\w.*?, )?(--[a-z-]+)", text, re.MULTILINE) for name, text in helps.items()}

    assert unannounced(missing("command", flags)) == set()


def test_settings_are_still_read():
    source = "".join(path.read_text() for path in (ROOT / "billing_project").rglob("*.py") if "tests" not in path.parts)
    names = re.findall(r'"([A-Z][A-Z0-9_]+)"', source) + re.findall(
        r"\${(\w+)", (ROOT / "docker-compose.yml").read_text()
    )
    names += [*vars(otel_variables), *vars(otel_sdk_variables)]  # The SDK reads these itself.

    assert unannounced(missing("setting", dict.fromkeys(names, ()))) == set()


def publish_the_events_that_no_example_does(api, world):  # noqa: F811
    story = customer("Westbrook Cars", email="ap@westbrook.example")
    story.bill(on="2026-04-15")
    leaver = story.onboard("Leaver", on="2026-04-02")
    story.remove(story.dealer, "Craigslist", on="2026-04-03")
    story.disable(leaver, on="2026-04-03")
    announce_ends(context=context_at(NOW))
    story.activate(leaver, on="2026-05-09")
    announce_overdue(context=context_at("2026-05-25"))
    issue_reminders(days=[7], context=context_at("2026-05-25"))
    run = open_run(account_ids=[story.reseller.id], context=context_at(NOW))
    fail_out_of_attempts(run.results.get(), context=context_at(NOW))
    announce_failures(run, context=context_at(NOW))

    advertiser = Advertiser(limit=1000)
    advertiser.threshold(100)
    advertiser.charge("100")
    request = {"advertiserId": advertiser.advertiser_id, "requestedAmount": 5}
    Api(account=advertiser).post("/api/v1/ads-billing/credit-lines/request", request, expect=202)

    api.post(f"/api/billing/accounts/{world.policy}/suspend", {}, expect=200)
    api.post(f"/api/billing/accounts/{world.policy}/activate", {}, expect=200)
    send(event(operatorId="unpriced"))
    grant(Request.objects.get(id=world.approval))


@pytest.mark.whole
def test_events_keep_their_fields(api, world):  # noqa: F811
    fields = {}

    def note_events():
        fields.update({each.type: as_sent(each).keys() for each in Event.objects.all()})

    for example in EXAMPLES:
        if example.method != "GET":
            with undone():
                example.send(api, world, expect=example.status)
                note_events()
    publish_the_events_that_no_example_does(api, world)
    note_events()

    assert fields.keys() <= PUBLISHED
    assert sorted(unannounced(missing("event", fields))) == []


def test_a_lost_route_or_field_is_found_unless_the_changelog_names_it(routes):
    del routes["POST /token/debit"]
    routes["POST /billing/invoices"].remove("response.invoiceNumber")
    routes["GET /billing/credit-notes/{}"].remove("response.reason")
    lost = {"POST /token/debit", "POST /billing/invoices response.invoiceNumber"}
    announced = {"GET /billing/credit-notes/{} response.reason"}

    assert unannounced(missing("route", routes)) == lost | announced
    assert unannounced(missing("route", routes), breaks=lost | announced) == lost
