import pytest
import time_machine

from tests.api.world import NOW, WholeWorld, World
from tests.servers.stripe import StandIn
from tests.story import instant


@pytest.fixture
def clock():
    with time_machine.travel(instant(NOW), tick=False) as traveller:
        yield traveller


@pytest.fixture
def cards_are_on(settings):
    settings.DUEBOOK_PUBLIC_URL = "http://testserver"
    with StandIn() as stand_in:
        for name, value in stand_in.env.items():
            setattr(settings, name, value)
        yield


@pytest.fixture
def world(request, db, clock, settings):
    if request.node.get_closest_marker("whole"):
        request.getfixturevalue("cards_are_on")
    settings.DUEBOOK_PORTAL, settings.DUEBOOK_PUBLIC_URL = True, "http://testserver"
    return (WholeWorld if request.node.get_closest_marker("whole") else World)("Northfield Motors")


@pytest.fixture
def other(world):
    """A second reseller, with the same history."""
    return type(world)("Southgate Cars")
