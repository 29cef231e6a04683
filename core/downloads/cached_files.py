"""Large documents, which a worker renders once and caches in storage.

A file's name is a hash of its inputs, so a changed document is another file and the cache is never stale. No row
refers to these files, and any can be rendered again, so backups leave them out.
"""

import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from tempfile import TemporaryFile
from typing import IO

from django.conf import settings
from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.http import FileResponse

from core.db.outages import is_outage
from core.db.transactions import try_lock_name
from core.downloads.download import CONTENT_TYPES, take_slot
from core.errors import NotReady
from core.storage.disk_space import check_room_for_files

CACHE_FOLDER = "downloads/"
MAX_LINES_IN_REQUEST = 1000  # A document of up to this many lines is made in its request, in under a second.
_POLL_SECONDS, _POLLS_PER_TASK = 0.25, 8


@dataclass(frozen=True, kw_only=True)
class CachedFile:
    subject: str  # Such as an invoice's id. Only a subject's latest file in each format is kept.
    name: str
    format: str
    shows: object  # Its `repr` changes whenever the file would.

    def response(self, *, order: Callable[[], bool], inline: bool = False) -> FileResponse:
        file = self.open(order=order)
        return FileResponse(file, as_attachment=not inline, filename=str(self), content_type=CONTENT_TYPES[self.format])

    def open(self, *, order: Callable[[], bool]) -> "File[bytes]":
        """If the file is not cached, `order` queues its task, and the request waits if a slot is free."""
        if not default_storage.exists(self._path):
            self._order_and_wait(order)
        try:
            return default_storage.open(self._path)
        except FileNotFoundError:
            raise NotReady(f"{self} is large, and is being made.") from None

    def make(self, render: Callable[[], bytes]) -> None:
        self.write(lambda file: file.write(render()))

    def write(self, render_into: Callable[[IO[bytes]], object]) -> None:
        """Render one file at a time on a machine, to leave workers for runs and mail. A waiting request retries."""
        with transaction.atomic(), TemporaryFile() as file:
            with connection.cursor() as cursor:
                cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")  # It only holds the locks.
            is_ours = try_lock_name(f"downloads on {socket.gethostname()}") and try_lock_name(self._folder)
            if not is_ours or default_storage.exists(self._path):
                return
            try:
                render_into(file)
            except Exception as error:
                if not is_outage(error):
                    default_storage.save(self._failure, ContentFile(type(error).__name__.encode()))
                raise
            file.seek(0)
            default_storage.save(self._path, File(file))
            for other in {f"{self._folder}/{name}" for name in default_storage.listdir(self._folder)[1]} - {self._path}:
                default_storage.delete(other)

    def __str__(self) -> str:
        return f"{self.name}.{self.format}"

    def _order_and_wait(self, order: Callable[[], bool]) -> None:
        check_room_for_files()
        self._check_last_attempt()
        if not order():
            raise NotReady(f"{self} is large, so a worker makes it, and the task queue is not available.")
        if not (slot := take_slot()):
            return
        with slot:
            for poll in range(1, int(settings.DUEBOOK_DOWNLOAD_WAIT / _POLL_SECONDS) + 1):
                if default_storage.exists(self._path):
                    return
                time.sleep(_POLL_SECONDS)
                if poll % _POLLS_PER_TASK == 0:
                    self._check_last_attempt()
                    order()

    def _check_last_attempt(self) -> None:
        """If the worker failed to render the file, fail one request, so that nobody waits for ever."""
        if default_storage.exists(self._failure):
            default_storage.delete(self._failure)
            raise RuntimeError(f"The worker could not make {self}. Its log says why.")

    @property
    def _folder(self) -> str:
        return f"{CACHE_FOLDER}{self.subject}/{self.format}"

    @cached_property
    def _path(self) -> str:
        return f"{self._folder}/{sha256(ascii(self.shows).encode()).hexdigest()}"

    @property
    def _failure(self) -> str:
        return f"{self._path}.failed"
