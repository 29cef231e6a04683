import os
import signal
import sys

import psycopg
import pytest

from billing_project.launcher.errors import LaunchError
from billing_project.launcher.private_database import PrivateDatabase
from tests.servers.processes import wait_until

USER = """
import sys, time, pathlib
from billing_project.launcher.private_database import PrivateDatabase
database = PrivateDatabase(pathlib.Path(sys.argv[1]), durable=False)
database.open()
print("opened", flush=True)
time.sleep(600)
"""


@pytest.fixture
def database(folder):
    database = PrivateDatabase(folder, durable=False)
    yield database
    database.close()


def ask(database, query):
    with psycopg.connect(database.url()) as connection:
        return connection.execute(query).fetchone()[0]


def test_the_last_one_out_stops_the_server(database, folder):
    other = PrivateDatabase(folder, durable=False)
    database.open()
    other.open()

    database.close()
    assert ask(other, "SHOW listen_addresses") == ""

    other.close()
    assert not other.server.is_running()


def test_processes_that_start_together_share_a_server_that_stops_when_all_are_killed(database, folder, spawn):
    users = [spawn(sys.executable, "-c", USER, folder) for _ in range(3)]
    for user in users:
        user.wait_for_output("opened")
    assert database.server.log.read_text().count("ready to accept connections") == 1

    for user in users:
        user.kill()

    wait_until(lambda: not database.server.is_running())
    assert "database system is shut down" in database.server.log.read_text()


def test_a_killed_server_comes_back_with_its_data_though_another_program_has_its_id(database, spawn):
    database.open()
    with psycopg.connect(database.url()) as connection:
        connection.execute("SET synchronous_commit = on; CREATE TABLE kept AS SELECT 42 AS answer")
    pid_file = database.server.cluster / "postmaster.pid"
    pid, _, rest = pid_file.read_text().partition("\n")
    os.kill(int(pid), signal.SIGKILL)
    wait_until(lambda: not database.server.is_running())
    bystander = spawn("sleep", "600")
    pid_file.write_text(f"{bystander.pid}\n{rest}")

    database.open()

    assert ask(database, "SELECT answer FROM kept") == 42
    database.close()
    assert bystander.poll() is None


def test_a_server_that_cannot_start_says_why(database):
    database.open()
    database.close()
    (database.server.cluster / "postgresql.auto.conf").write_text("shared_buffers = lots\n")

    with pytest.raises(LaunchError, match=r"(?s)PostgreSQL did not start.*shared_buffers"):
        database.open()
