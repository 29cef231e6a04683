import pytest

from billing_project.celery import app
from tests.api_client import Api
from tests.story import Story


@pytest.fixture
def story(db):
    return Story()


@pytest.fixture
def api(db):
    """A client with every scope."""
    return Api()


@pytest.fixture
def eager_tasks():
    """Tasks run at once, in the process that queues them."""
    app.conf.task_always_eager = True
    yield
    app.conf.task_always_eager = False
