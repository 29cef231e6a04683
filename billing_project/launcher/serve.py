"""`duebook serve`: the database, the web server, a worker, beat and the event consumer, from one command."""

import argparse
import os
import select
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import django
from django.conf import settings

from billing_project.config.database import open_database, try_to_open_database
from billing_project.launcher.data_folder import data_folder
from billing_project.launcher.errors import LaunchError
from billing_project.launcher.listener import allowed_hosts, listen, parse_with_address, url_of
from billing_project.launcher.prepare import (
    ADMINISTRATOR,
    create_first_administrator,
    demo_portal_link,
    prepare_database,
)
from billing_project.launcher.supervisor import Supervisor

CODE_FOLDER = str(Path(__file__).parents[2])


def serve(arguments: list[str], *, demo: bool) -> None:
    options = _parse(arguments)
    for stop_signal in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if stop_signal != signal.SIGHUP or signal.getsignal(stop_signal) != signal.SIG_IGN:  # Respect nohup.
            signal.signal(stop_signal, signal.default_int_handler)

    with suppress(KeyboardInterrupt), listen(host=options.host, port=options.port) as listener:
        if not os.environ.get("DUEBOOK_ALLOWED_HOSTS"):
            os.environ["DUEBOOK_ALLOWED_HOSTS"] = ",".join(allowed_hosts(listener, host=options.host))
        url = url_of(listener, host=options.host)
        if demo:
            os.environ["DUEBOOK_PORTAL"] = "true"
            os.environ["DUEBOOK_PUBLIC_URL"] = os.environ.get("DUEBOOK_PUBLIC_URL") or url
        django.setup()
        place = "the database that DATABASE_URL names" if os.environ.get("DATABASE_URL") else data_folder()
        print(f"Starting {'the demo' if demo else 'Duebook'}, with its data in {place}.", flush=True)
        open_database()
        prepare_database(demo=demo)

        with Supervisor(_commands(listener), env=_environment(), pass_fds=[listener.fileno()]) as supervisor:
            _wait_for_an_answer(url, supervisor=supervisor)
            portal = demo_portal_link() if demo else None
            _announce(url, password=create_first_administrator(), demo=demo, portal=portal)
            while True:
                time.sleep(2)
                try_to_open_database()  # Restarts a private database that has crashed.
                supervisor.restart_exited()


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="duebook serve", description="Run Duebook until Ctrl-C.", allow_abbrev=False)
    parser.add_argument("--demo", action="store_true", help="run on sample data, kept apart from real books")
    return parse_with_address(parser, arguments)


def _commands(listener: socket.socket) -> dict[str, list[str]]:
    # -P keeps a folder such as ./core from standing in for one of the apps.
    python = [sys.executable, "-P", "-W", "ignore:::celery.platforms", "-m"]
    celery = [*python, "celery", "--quiet", "--app=billing_project.celery"]
    commands = {
        "web server": [*python, "billing_project", "web", f"--fd={listener.fileno()}"],
        "worker": [*celery, "worker", "--concurrency=2", "--without-gossip", "--without-mingle", "--without-heartbeat"],
        "scheduler": [*celery, "beat"],
    }
    if settings.NATS_URL or settings.AMQP_URL:
        commands["event consumer"] = [*python, "django", "consume_events"]
    return commands


def _environment() -> dict[str, str]:
    python_path = os.pathsep.join(filter(None, [CODE_FOLDER, os.environ.get("PYTHONPATH")]))
    return {**os.environ, "PYTHONPATH": python_path, "CELERY_SKIP_CHECKS": "1"}


def _wait_for_an_answer(url: str, *, supervisor: Supervisor) -> None:
    """The socket already listens, so one request waits in its queue until the web server is up."""
    address = urlsplit(url)
    with socket.create_connection((address.hostname, address.port or 0)) as client:
        host = os.environ["DUEBOOK_ALLOWED_HOSTS"].split(",")[0].strip(". ").replace("*", "localhost")
        client.sendall(f"GET /health/live HTTP/1.0\r\nHost: {host}\r\n\r\n".encode())
        while not select.select([client], [], [], 0.1)[0]:
            if exited := supervisor.exited():
                raise LaunchError(f"The {exited[0]} could not start. Its own message is above.")
        answer = client.makefile("rb").read()
    if answer.partition(b" ")[2].startswith(b"5"):
        raise LaunchError("The web server answers with an error. Its own message is above.")


def _announce(url: str, *, password: str | None, demo: bool, portal: str | None) -> None:
    lines = ["", f"Duebook is running at {url}/admin/", ""]
    if password:
        lines += [f"  Username: {ADMINISTRATOR}", f"  Password: {password}", "", "The password is shown only once."]
    flag = " --demo" if demo and not os.environ.get("DATABASE_URL") else ""
    lines.append(f"To set a new password: duebook{flag} changepassword {ADMINISTRATOR}")
    if os.environ["DUEBOOK_ALLOWED_HOSTS"] == "*":
        lines.append("It answers to any host name. Set DUEBOOK_ALLOWED_HOSTS to the names that you use.")
    if portal:
        lines += ["", "See the portal as a reseller. The link works once, and for 15 minutes:", f"  {portal}", ""]
    print(*lines, "Press Ctrl-C to stop.", sep="\n", flush=True)
