import pytest
import time_machine

from tests.api.world import NOW, WholeWorld, World
from tests.story import instant


@pytest.fixture
def clock():
    with time_machine.travel(instant(NOW), tick=False) as traveller:
        yield traveller


@pytest.fixture
def world(request, db, clock, settings):
    settings.DUEBOOK_PORTAL, settings.DUEBOOK_PUBLIC_URL = True, "http://testserver"
    return (WholeWorld if request.node.get_closest_marker("whole") else World)("Northfield Motors")


@pytest.fixture
def other(world):
    """A second reseller, with the same history."""
    return type(world)("Southgate Cars")
