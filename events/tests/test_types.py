import re
from pathlib import Path

import pytest

from core.admin.columns import url_of
from core.context import Context
from core.errors import Refused
from events.models import Endpoint
from events.services.endpoints import add_endpoint, change_endpoint
from events.types import PUBLISHED

ROOT = Path(__file__).parents[2]
URL = "https://hooks.example/"


def test_the_list_has_the_types_that_the_code_publishes():
    """A type is the first argument of `NewEvent`, or of a module's `_about`, or a constant that is given there."""
    found = set()
    for path in (path for app in ROOT.glob("*/__init__.py") for path in app.parent.rglob("*.py")):
        if "tests" not in path.parts and re.search("from events.outbox import.* NewEvent", source := path.read_text()):
            for names in re.findall(r'(?:NewEvent|_about)\(\s*(?:policy,\s*)?("[^,]+|[A-Z_]+\b)', source):
                constant = re.search(f'^{names} = (".+")', source, re.MULTILINE) if names.isupper() else None
                found |= set(re.findall(r'"([\w.]+)"', constant[1] if constant else names))

    found |= set(re.findall(r'about_move\("(\w+)"', (ROOT / "products/resellers/services/move_dealer.py").read_text()))

    assert found | {"ReminderIssued"} == PUBLISHED  # That one's constant is in another module.


@pytest.mark.parametrize("type", ["InvoicePayed", "invoicepaid", "InvoicePaidEvent"])
def test_an_endpoint_refuses_a_misspelt_type(db, type):
    with pytest.raises(Refused, match=f"{type} is not an event type. The nearest one is InvoicePaid"):
        add_endpoint(name="ERP", url=URL, types=["RefundIssued", type], context=Context.of_schedule())


def test_the_list_of_events_refuses_a_misspelt_type(api):
    assert "The nearest one is InvoicePaid" in str(api.get("/events", type="RefundIssued,InvoicePayed", expect=400))
    assert api.get("/events", type="invoicepaid")["data"] == []


def test_a_stored_misspelling_is_pointed_out_and_stops_no_change(admin_client):
    endpoint = add_endpoint(name="ERP", url=URL, context=Context.of_schedule())
    Endpoint.objects.update(types=["InvoicePayed"])

    change_endpoint(endpoint_id=endpoint.id, url=f"{URL}new", types=["InvoicePayed"], context=Context.of_schedule())

    assert Endpoint.objects.get().url == f"{URL}new"
    assert "InvoicePayed is not an event type" in admin_client.get(url_of(endpoint)).text
