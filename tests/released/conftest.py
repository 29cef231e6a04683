import gzip
from pathlib import Path

import pytest
from django.db import connection

from tests.api.world import undone
from tests.servers.dumps import load_dump
from tests.servers.postgres import new_database
from tests.servers.processes import run_manage


@pytest.fixture(scope="session")
def upgraded_url(postgres):
    """The books of `make_books.py`, after `migrate`."""
    for url in new_database(postgres, template="template1"):
        load_dump(gzip.decompress(Path(__file__).with_name("books.sql.gz").read_bytes()), into=url)
        migrate = run_manage("migrate", env={"DATABASE_URL": url})
        assert migrate.returncode == 0, migrate.stderr
        yield url


@pytest.fixture
def upgraded(upgraded_url, transactional_db, monkeypatch):
    """Point this process at the upgraded books, and undo whatever the test does to them."""
    connection.close()
    connection.close_pool()
    with monkeypatch.context() as patch:
        patch.setitem(connection.settings_dict, "NAME", upgraded_url.partition("?")[0].rpartition("/")[2])
        with undone():
            yield
        connection.close()
        connection.close_pool()
