import pytest
import time_machine

from tests.story import instant


@pytest.fixture
def clock():
    with time_machine.travel(instant("2026-05-10T12:00"), tick=False) as traveller:
        yield traveller


@pytest.fixture
def stripe(clock, stripe_stand_in):
    return stripe_stand_in


@pytest.fixture
def invoice(story):
    return story.invoice("100", on="2026-04-10")
