import json
import os
import re
import signal
import socket
import threading
from contextlib import closing
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import psycopg
from django.contrib.auth.hashers import PBKDF2PasswordHasher

from billing_project.launcher.listener import allowed_hosts, listen
from billing_project.launcher.private_database import PrivateDatabase
from tests.servers.dumps import dump_of, load_dump
from tests.servers.processes import descendants, free_port, run_manage, wait_until_gone


def get(url):
    with build_opener(ProxyHandler({})).open(url, timeout=60) as response:
        return json.load(response)


def test_a_first_start_a_crash_of_the_database_ctrl_c_a_second_start_and_kill_9(serve, folder, nats_server):
    database = PrivateDatabase(folder)
    first = serve()
    password = re.search(r"Password: (\S+)", first.output())[1]
    (admin,) = json.loads(run_manage("dumpdata", "auth.user", env={"DUEBOOK_DATA_DIR": str(folder)}).stdout)
    assert admin["fields"]["is_superuser"]
    assert PBKDF2PasswordHasher().verify(password, admin["fields"]["password"])
    assert get(f"{first.url}/health/ready")["status"] == "Healthy"
    assert not re.search("WARNING|ERROR|Traceback", first.output())

    os.kill(int((database.server.cluster / "postmaster.pid").read_text().split()[0]), signal.SIGKILL)
    first.wait_until(lambda: database.server.log.read_text().count("ready to accept connections") == 2)
    assert get(f"{first.url}/health/ready")["status"] == "Healthy"

    children = descendants(first.pid)
    os.killpg(first.pid, signal.SIGINT)  # As a terminal does.
    assert first.wait(120) == 0
    assert not database.server.is_running()
    wait_until_gone(children)

    second = serve(f"--port={urlsplit(first.url).port}", env={"NATS_URL": nats_server.url})
    assert "Password:" not in second.output()
    second.wait_until(lambda: nats_server.is_drained("BILLING_EVENTS", "billing-consumer"))
    children = descendants(second.pid)
    assert len(children) >= 5  # The database, the web server, the worker, beat and the consumer.
    second.kill()
    wait_until_gone(children)


def test_the_demo_keeps_apart_from_real_books(serve, folder, redis_server, smtp, fresh_database_url):
    """The test above runs every migration. Here only that of the sessions is left to run."""
    with closing(PrivateDatabase(folder / "demo", durable=False)) as database:
        database.open()
        load_dump(dump_of(fresh_database_url), into=database.url())
        with psycopg.connect(database.url(), autocommit=True) as connection:
            connection.execute("DROP TABLE django_session; DELETE FROM django_migrations WHERE app = 'sessions'")
        real = {"REDIS_URL": redis_server.url, "EMAIL_URL": smtp.url, "AMQP_URL": f"amqp://127.0.0.1:{free_port()}"}
        demo = serve("--demo", env=real)
        with psycopg.connect(database.url()) as connection:
            assert connection.execute("SELECT count(*) FROM django_session").fetchone() == (0,)
    redis_server.kill()

    assert get(f"{demo.url}/health/ready")["status"] == "Healthy"
    link = re.search(rf"{demo.url}/portal/enter\S+", demo.output())[0]
    with build_opener(ProxyHandler({})).open(link, timeout=60) as page:
        assert b'name="token"' in page.read()
    accounts = run_manage("--demo", "dumpdata", "accounts.account", env={"DUEBOOK_DATA_DIR": str(folder)})
    assert len(json.loads(accounts.stdout)) >= 12
    assert [path.name for path in folder.iterdir()] == ["demo"]
    demo.wait_until(lambda: list(folder.glob("demo/mail/*.eml")))
    assert smtp.mails == []
    demo.terminate()
    assert demo.wait(120) == 0


def test_the_demo_refuses_a_database_with_real_accounts(story, manage, database_url):
    """The story has made one reseller."""
    result = manage("serve", "--demo", "--port=0")

    assert result.returncode == 1
    assert re.search("The demo was not loaded: .*account", result.stderr)
    with psycopg.connect(database_url) as connection:
        assert connection.execute("SELECT count(*) FROM accounts_account").fetchone() == (1,)


def test_a_command_meant_for_the_demo_does_not_run_on_the_database_url(manage):
    result = manage("--demo", "dumpdata")

    assert (result.returncode, result.stdout) == (1, "")
    assert "may hold real books" in result.stderr


def test_a_taken_port_is_reported_before_anything_is_made(folder):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        result = run_manage("serve", f"--port={port}", env={"DUEBOOK_DATA_DIR": str(folder)})

    assert result.returncode == 1
    assert result.stderr.startswith(f"duebook: Port {port} on 127.0.0.1 is taken.")
    assert not folder.exists()


def test_a_port_that_is_about_to_be_freed_is_waited_for():
    other = socket.create_server(("127.0.0.1", 0))
    port = other.getsockname()[1]
    threading.Timer(0.3, other.close).start()

    with listen(host="127.0.0.1", port=port) as listener:
        assert listener.getsockname()[1] == port


def test_a_database_that_does_not_answer_is_reported(tmp_path):
    result = run_manage("serve", "--port=0", env={"DATABASE_URL": f"postgresql:///books?host={tmp_path}"})

    assert result.returncode == 1
    assert result.stderr.startswith("duebook: Cannot reach the database.")


def test_any_host_name_is_allowed_only_on_every_address():
    with listen(host="127.0.0.1", port=0) as listener:
        assert set(allowed_hosts(listener, host="books.test")) == {"books.test", "localhost", "127.0.0.1", "[::1]"}
    with socket.socket() as unbound:  # Its address is 0.0.0.0, and it lets nobody in.
        assert allowed_hosts(unbound, host="0.0.0.0") == ["*"]
