"""Every process logs to standard error, whether or not DEBUG is on: as text, or as one JSON object a line."""

import json
import logging
import os
from datetime import UTC, datetime
from typing import Any

from billing_project.launcher.errors import LaunchError
from billing_project.telemetry.redaction import redact
from core.telemetry.tracing import Work, current_work

LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")


class TextFormatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return redact(super().format(record), error=_error_in(record))


class JSONFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        error, work = _error_in(record), current_work.get() or Work()
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": redact(record.getMessage(), error=error),
        }
        if work.span and (ids := work.span.get_span_context()).is_valid:
            line |= {"trace_id": f"{ids.trace_id:032x}", "span_id": f"{ids.span_id:016x}"}
        if work.account_id:
            line["account_id"] = str(work.account_id)
        if record.exc_info:
            line["exception"] = redact(self.formatException(record.exc_info), error=error)
        return json.dumps(line)


def _error_in(record: logging.LogRecord) -> BaseException | None:
    candidates = (*(record.exc_info or ()), *(record.args or ()))
    return next((each for each in candidates if isinstance(each, BaseException)), None)


def logging_settings() -> dict[str, Any]:
    level = (os.environ.get("DUEBOOK_LOG_LEVEL") or "WARNING").upper()
    if level not in LEVELS:
        raise LaunchError(f"DUEBOOK_LOG_LEVEL is {level!r}. Set it to one of {', '.join(LEVELS)}.")
    format = (os.environ.get("DUEBOOK_LOG_FORMAT") or "text").lower()
    if format not in ("text", "json"):
        raise LaunchError(f"DUEBOOK_LOG_FORMAT is {format!r}. Set it to text or json.")
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"text": {"()": TextFormatter}, "json": {"()": JSONFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": format}},
        "root": {"handlers": ["stderr"], "level": level},
        "loggers": {
            # Django's own handlers print only with DEBUG on, and otherwise mail errors to nobody.
            "django": {"handlers": [], "level": level},
            "django.db.backends": {"level": max(logging.INFO, getattr(logging, level))},  # DEBUG shows parameters.
            "billing_project.web": {"level": "INFO"},  # It says where it listens.
            "stripe": {"level": "WARNING"},  # Below that it logs whole requests and answers.
            "waitress.queue": {"level": "ERROR"},  # It warns of each request that waits for a thread.
        },
    }
