import pytest

from tests.api_client import Api
from tests.story import Story


@pytest.fixture
def story(db):
    return Story()


@pytest.fixture
def api(db):
    """A client with every scope."""
    return Api()
