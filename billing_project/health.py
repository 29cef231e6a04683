"""Health routes for load balancers and orchestrators. They need no token, so the cause of a failure goes to the log."""

import logging
from collections.abc import Callable

import psycopg
from django.conf import settings
from django.core.files.storage import default_storage
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from billing_project.broker import QUEUE, TIMEOUT_SECONDS, redis_url
from billing_project.database import connection_string
from core.api.errors import only_get
from core.storage.folder import FolderStorage

logger = logging.getLogger(__name__)


@never_cache
@only_get
def live(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "Healthy", "checks": {}})


@never_cache
@only_get
def ready(request: HttpRequest) -> JsonResponse:
    checks = {"database": _status_of(_ask_database), "broker": _status_of(_ask_broker), "storage": _storage_status()}
    status = next((each for each in ("Unhealthy", "Degraded") if each in checks.values()), "Healthy")
    return JsonResponse({"status": status, "checks": checks}, status=503 if status == "Unhealthy" else 200)


def _storage_status() -> str:
    """Every machine shares the bucket, so a 503 for its outage would take them all out of service."""
    status = _status_of(lambda: default_storage.probe(seconds=TIMEOUT_SECONDS))  # type: ignore[attr-defined]
    return status if status == "Healthy" or isinstance(default_storage, FolderStorage) else "Degraded"


def _status_of(ask: Callable[[], None]) -> str:
    try:
        ask()
    except Exception as error:
        logger.error("A health check failed: %s", error)
        return "Unhealthy"
    return "Healthy"


def _ask_database(query: str = "SELECT 'invoicing_invoice'::regclass") -> None:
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
