"""The daily download of exchange rates. Each one is listed among the imports, whether or not it worked."""

import time
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from tempfile import NamedTemporaryFile
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from backoffice.imports.ecb import check_bytes
from backoffice.imports.history import cell_text, record_import
from backoffice.imports.rates import KIND, import_rates
from backoffice.models import Import, ImportState
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from imports.job import Job
from imports.outcome import Options, Outcome


def fetch_rates(url: str, *, seconds: float = 60, context: Context) -> Import:
    """Add the rates that are new, all or none. No message repeats the URL, which may hold a key."""
    try:
        with NamedTemporaryFile() as file:
            file.write(_download(url, seconds=seconds))
            file.flush()
            return _store(Path(file.name), context=context)
    except Refused as refusal:
        return _record_failure(refusal.message, context=context)


def _download(url: str, *, seconds: float) -> bytes:
    content, end = bytearray(), time.monotonic() + seconds
    try:
        with urlopen(url, timeout=seconds) as response:
            while piece := response.read1(65_536):
                content += piece
                check_bytes(len(content))
                if time.monotonic() > end:  # The socket's timeout starts again with each byte.
                    raise TimeoutError
            if response.length:
                raise IncompleteRead(b"")
    except HTTPError as error:
        error.close()
        raise Refused(f"The server answered with the status {error.code}.") from None
    except HTTPException:
        raise Refused("The server's answer was garbled or cut short.") from None
    except OSError as error:
        cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, TimeoutError):
            raise Refused(f"The server did not send the file within {seconds:g} seconds.") from None
        raise Refused(f"The server cannot be reached: {cause}.") from None
    return bytes(content)


@service
def _store(path: Path, *, context: Context) -> Import:
    outcome = Outcome(kind=KIND.name)
    job = Job(
        kind=KIND,
        path=path,
        file_name=Import.FETCHED,
        options=Options(),
        context=context,
        outcome=outcome,
        most_rows=0,
        on_progress=None,
    )
    import_rates(job, skips_stored=True)
    job.finish()
    return record_import(outcome=outcome, file_name=Import.FETCHED, context=context)


@service
def _record_failure(message: str, *, context: Context) -> Import:
    report = {"refusal": cell_text(message)}
    return Import.objects.create(
        kind=KIND.name, file_name=Import.FETCHED, state=ImportState.FAILED, report=report, **context.created
    )
