"""A real Redis on a free loopback port."""

import shutil

import pytest

from billing_project.launcher import conda_forge
from tests.servers.processes import free_port


def redis_program():
    return shutil.which("redis-server") or conda_forge.fetch("redis-server", major=7) / "redis-server"


def start_redis(*, spawn, folder, port=None):
    port = port or free_port()
    server = spawn(redis_program(), "--bind", "127.0.0.1", "--port", str(port), "--save", "", "--dir", folder)
    server.wait_for_output("Ready to accept connections")
    server.port, server.url = port, f"redis://127.0.0.1:{port}/0"
    return server


@pytest.fixture
def redis_server(spawn, tmp_path):
    """The process, for a test that stops it. Its address is `.url`."""
    return start_redis(spawn=spawn, folder=tmp_path)


@pytest.fixture
def redis_url(redis_server):
    return redis_server.url
