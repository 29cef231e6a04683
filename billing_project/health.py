"""Health routes for load balancers and orchestrators. They need no token, so the cause of a failure goes to the log."""

import logging
from collections.abc import Callable

import psycopg
from django.conf import settings
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from billing_project.broker import QUEUE, TIMEOUT_SECONDS, redis_url
from billing_project.database import connection_string
from core.api.errors import only_get

logger = logging.getLogger(__name__)


@never_cache
@only_get
def live(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "Healthy", "checks": {}})


@never_cache
@only_get
def ready(request: HttpRequest) -> JsonResponse:
    checks = {"database": _status_of(_ask_database), "broker": _status_of(_ask_broker)}
    healthy = "Unhealthy" not in checks.values()
    body = {"status": "Healthy" if healthy else "Unhealthy", "checks": checks}
    return JsonResponse(body, status=200 if healthy else 503)


def _status_of(ask: Callable[[], None]) -> str:
    try:
        ask()
    except Exception as error:
        logger.error("A health check failed: %s", error)
        return "Unhealthy"
    return "Healthy"


def _ask_database(query: str = "SELECT 1") -> None:
    # A new connection has a time limit. Django's open one would wait for ever on a server that has gone silent.
    address = connection_string(settings.DATABASES["default"], connect_timeout=TIMEOUT_SECONDS)
    with psycopg.connect(address) as connection:
        connection.execute(f"SET LOCAL statement_timeout = '{TIMEOUT_SECONDS}s'")
        connection.execute(query)


def _ask_broker() -> None:
    if url := redis_url():
        import redis

        with redis.from_url(url, socket_connect_timeout=TIMEOUT_SECONDS, socket_timeout=TIMEOUT_SECONDS) as client:
            client.ping()
    else:
        _ask_database(f"SELECT 1 FROM pgmq.q_{QUEUE} LIMIT 1")
