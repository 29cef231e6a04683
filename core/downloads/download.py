"""A file to download, and the limit on concurrent large downloads."""

from contextlib import ExitStack
from dataclasses import dataclass
from threading import BoundedSemaphore

from django.http import HttpResponse
from django.utils.http import content_disposition_header

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "pdf": "application/pdf",
    "txt": "text/plain; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
    "zip": "application/zip",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Download:
    name: str
    format: str
    content: bytes

    def response(self, *, inline: bool = False) -> HttpResponse:
        disposition = content_disposition_header(not inline, f"{self.name}.{self.format}")
        return HttpResponse(
            self.content, content_type=CONTENT_TYPES[self.format], headers={"Content-Disposition": disposition}
        )


SLOTS = 2

_slots = BoundedSemaphore(SLOTS)


def take_slot() -> ExitStack | None:
    """Return a context manager that frees the slot, or None if all are taken."""
    if not _slots.acquire(blocking=False):
        return None
    slot = ExitStack()
    slot.callback(_slots.release)
    return slot
