import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from core.db.outages import is_outage
from core.downloads.download import CONTENT_TYPES, take_slot
from core.errors import NotReady
from core.tables.export.table import ExportTable
from core.tables.export.writers import write_csv, write_json, write_xlsx

logger = logging.getLogger(__name__)

FILE_FORMATS = ("csv", "xlsx")
MAX_ROWS_WITHOUT_A_SLOT = 1000
_WRITERS: dict[str, Callable[[ExportTable], Iterator[bytes]]] = {
    "json": write_json,
    "csv": write_csv,
    "xlsx": write_xlsx,
}


def table_response(table: ExportTable, *, format: str) -> StreamingHttpResponse:
    """Stream a table as a download. It shows live data, so it is never cached. A long one needs a download slot."""
    rows = iter(table.rows)
    first = list(islice(rows, MAX_ROWS_WITHOUT_A_SLOT + 1))
    slot = take_slot() if len(first) > MAX_ROWS_WITHOUT_A_SLOT else ExitStack()
    if slot is None:
        raise NotReady(f"{table.file_name}.{format} is large, and the server is busy sending other large files.")
    pieces = _holding(slot, _WRITERS[format](replace(table, rows=chain(first, rows))))
    if format == "json":
        return StreamingHttpResponse(pieces, content_type="application/json")
    headers = {"Content-Disposition": content_disposition_header(True, f"{table.file_name}.{format}")}
    return StreamingHttpResponse(pieces, content_type=CONTENT_TYPES[format], headers=headers)


def once_sent(response: StreamingHttpResponse, record: Callable[[], None]) -> StreamingHttpResponse:
    """Call `record` after the last chunk, so that an interrupted download does not count."""

    def then_record(pieces: Any) -> Iterator[bytes]:
        yield from pieces
        try:
            record()
        except Exception as error:
            if not is_outage(error):
                raise
            logger.warning("An export is whole, but does not count for the checklist: %s", error)

    response.streaming_content = then_record(response.streaming_content)
    return response


def _holding(slot: ExitStack, pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Release the slot when the last chunk is sent, or when Django closes the response."""

    def held() -> Iterator[bytes]:
        with slot:
            yield b""
            yield from pieces

    begun = held()
    next(begun)  # Start it: an unstarted generator, as in a response to HEAD, would not run its cleanup when closed.
    return begun
