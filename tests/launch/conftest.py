import re
import sys

import pytest

from billing_project.launcher.postgres_server import PostgresServer
from tests.servers.processes import wait_until


@pytest.fixture
def folder(tmp_path):
    """A data folder with an awkward name. Once its users are gone, its server must stop by itself."""
    path = tmp_path / "Émile's books, kept in a folder whose name is far too long for the path of a Unix socket"
    yield path
    if path.exists():
        wait_until(lambda: not PostgresServer(path).is_running())


@pytest.fixture
def serve(folder, spawn):
    """Start `duebook serve` on a free port, and wait until it prints its address, which becomes `.url`."""

    def start(*arguments, env=None):
        command = [sys.executable, "manage.py", "serve", "--port=0", *arguments]
        process = spawn(*command, env={"DUEBOOK_DATA_DIR": str(folder), **(env or {})})
        process.wait_for_output("Press Ctrl-C")
        process.url = re.search(r"running at (\S+)/admin/", process.output())[1]
        return process

    return start
