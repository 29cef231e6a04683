"""A NATS connection for code that is not async."""

import asyncio
import threading
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

import nats.errors
from nats.aio.client import Client

T = TypeVar("T")

TIMEOUT_SECONDS = 3
FAILURES = (nats.errors.Error, OSError)


class Connection:
    """The client runs in a thread of its own, so it answers the server's pings while its owner works or sleeps.

    It never reconnects. After one of `FAILURES` its owner makes a new one, and so finds its streams afresh.
    """

    def __init__(self, url: str) -> None:
        self.client = Client()
        self.jetstream = self.client.jetstream(timeout=TIMEOUT_SECONDS)
        self._last_error: Exception | None = None
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._serve, name="NATS", daemon=True)
        self._thread.start()
        try:
            self.run(self._connect(url))
        except FAILURES as error:
            self.close()
            raise ConnectionError(f"Cannot connect to NATS: {self._last_error or error!r}") from error

    def run(self, work: Coroutine[Any, Any, T], *, seconds: float = 5 * TIMEOUT_SECONDS) -> T:
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, seconds), self._loop).result()

    def close(self) -> None:
        with suppress(Exception):  # It may be broken in any way, and is of no more use.
            self.run(self.client.close(), seconds=1)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def _serve(self) -> None:
        with self._runner:
            self._loop.run_forever()

    async def _connect(self, url: str) -> None:
        async def remember(error: Exception) -> None:
            self._last_error = error

        await self.client.connect(
            url.split(","),
            name="Duebook",
            error_cb=remember,
            connect_timeout=TIMEOUT_SECONDS,
            allow_reconnect=False,
            max_reconnect_attempts=1,  # It also bounds the first connection, and 0 would mean "for ever".
            reconnect_time_wait=0,
        )
