import json
import socket

import pytest
from django.test import Client

from billing_project import health


@pytest.fixture
def ask_ready(rf):
    def ask():
        response = health.ready(rf.get("/health/ready"))
        return response.status_code, json.loads(response.content)

    return ask


def test_ready_follows_redis(db, ask_ready, redis_server, monkeypatch):
    monkeypatch.setenv("REDIS_URL", redis_server.url)
    assert ask_ready() == (200, {"status": "Healthy", "checks": {"database": "Healthy", "broker": "Healthy"}})

    redis_server.kill()
    redis_server.wait()
    assert ask_ready() == (503, {"status": "Unhealthy", "checks": {"database": "Healthy", "broker": "Unhealthy"}})


def test_a_silent_database_is_not_ready_but_the_process_is_live(rf, ask_ready, settings, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setitem(settings.DATABASES["default"], "HOST", "127.0.0.1")
        monkeypatch.setitem(settings.DATABASES["default"], "PORT", silent.getsockname()[1])

        assert ask_ready() == (503, {"status": "Unhealthy", "checks": {"database": "Unhealthy", "broker": "Unhealthy"}})
        assert health.live(rf.get("/health/live")).status_code == 200


@pytest.mark.parametrize("path", ["/health", "/health/live", "/health/ready", "/api/schema", "/swagger", "/files/x"])
def test_a_wrong_method_is_answered_in_json(path):
    response = Client(enforce_csrf_checks=True).post(path)

    assert (response.status_code, response.json()["code"]) == (405, "METHOD_NOT_ALLOWED")
    assert response["Allow"] == "GET, HEAD"
