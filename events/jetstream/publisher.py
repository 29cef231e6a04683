"""Publishing to JetStream, on a connection that a process keeps between deliveries."""

import os
from functools import cache
from threading import Lock

from nats.errors import MaxPayloadError

from events.channels import GiveUp
from events.jetstream.connection import FAILURES, Connection
from events.jetstream.streams import ensure_streams


class Publisher:
    def __init__(self, *, url: str, stream: str, subjects: tuple[str, ...]) -> None:
        self._url, self._stream, self._subjects = url, stream, subjects
        self._connection: Connection | None = None
        self._lock = Lock()

    def send(self, *, subject: str, body: bytes, id: str) -> None:
        """Return once the server has stored the message."""
        with self._lock:
            try:
                self._send(subject=subject, body=body, id=id)
            except MaxPayloadError as error:
                raise GiveUp(f"Its {len(body):,} bytes are more than the NATS server's max_payload.") from error
            except FAILURES as error:
                self._disconnect()
                raise ConnectionError(str(error) or "NATS did not answer in time.") from error

    def _send(self, *, subject: str, body: bytes, id: str) -> None:
        if not (self._connection and self._connection.client.is_connected):
            self._disconnect()
            self._connection = Connection(self._url)
            self._connection.run(ensure_streams(self._connection.jetstream, name=self._stream, subjects=self._subjects))
        self._connection.run(self._connection.jetstream.publish(subject, body, headers={"Nats-Msg-Id": id}))

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None


publisher = cache(Publisher)
os.register_at_fork(after_in_child=publisher.cache_clear)  # The connection's thread does not survive a fork.
