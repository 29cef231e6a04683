from collections.abc import Callable, Iterator

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from core.downloads import CONTENT_TYPES
from core.table_files.as_csv import write_csv
from core.table_files.as_json import write_json
from core.table_files.as_xlsx import write_xlsx
from core.table_files.table import Table

FILE_FORMATS = ("csv", "xlsx")
_WRITERS: dict[str, Callable[[Table], Iterator[bytes]]] = {"json": write_json, "csv": write_csv, "xlsx": write_xlsx}


def table_response(table: Table, *, format: str) -> StreamingHttpResponse:
    pieces = _WRITERS[format](table)
    if format == "json":
        return StreamingHttpResponse(pieces, content_type="application/json")
    headers = {"Content-Disposition": content_disposition_header(True, f"{table.file_name}.{format}")}
    return StreamingHttpResponse(pieces, content_type=CONTENT_TYPES[format], headers=headers)
