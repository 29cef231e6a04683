"""Taking secrets out of text that leaves the process: log lines and spans."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from urllib.parse import unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict

HIDDEN = "[hidden]"

_SECRET_VARIABLES = (
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "DUEBOOK_SECRET_KEY",
    "DUEBOOK_S3_SECRET_KEY",
    "DUEBOOK_STRIPE_SECRET_KEY",
    "DUEBOOK_STRIPE_WEBHOOK_SECRET",
    "DUEBOOK_JWT_KEY",
    "PGPASSWORD",
)
_KEY_LISTS = ("DUEBOOK_ENCRYPTION_KEY", "DUEBOOK_OLD_ENCRYPTION_KEYS")
_URL_VARIABLES = ("REDIS_URL", "NATS_URL", "AMQP_URL", "EMAIL_URL")
_SHORTEST = 8  # To hide a password such as "db" wherever it occurs would garble the log, and give it away too.

_SECRET_PATTERNS = re.compile(
    r"""
      \b(dbk|whsec)_[\w+/=-]{16,}                 # An API key, or a webhook's secret
    | \beyJ[\w-]{8,2000}\.[\w-]+\.[\w-]*          # A JWT
    | (?<=://)[^\s/]{1,500}(?=@)                  # The user and password in a URL
    | (?<=password=)('(\\.|[^'\\])*'|[^\s&]+)     # The password in a connection string
    | (?<=/files/)[\w-]+(:|%3A)[\w-]*             # A signed download link
    | (?<=[?&]token=)[\w.-]+                      # A login link of the portal
    | (?<=/pay/)[0-9a-f]{64}                      # A payment link
    | (?<=^LINE\ )\d+:\ .*                        # PostgreSQL quoting a statement, with its parameters
    | (?<=\\n)(LINE\ \d+|DETAIL|CONTEXT):\ .*    # That, or a row, in an error's repr
    """,
    re.VERBOSE | re.MULTILINE,
)


def redact(text: str, *, error: BaseException | None = None) -> str:
    """`error` is the exception that the text describes, if any."""
    for secret in (*_rows_quoted_by(error), *_configured_secrets()):
        text = text.replace(secret, HIDDEN)
    return _SECRET_PATTERNS.sub(HIDDEN, text)


def _rows_quoted_by(error: BaseException | None) -> Iterator[str]:
    """PostgreSQL quotes a row that it refuses, and the row may hold a password's hash or a session's key."""
    seen = set()
    while error and id(error) not in seen:
        seen.add(id(error))
        if isinstance(error, psycopg.IntegrityError | psycopg.DataError):
            yield from filter(None, (error.diag.message_detail, error.diag.context))
        error = error.__cause__ or error.__context__


@cache
def _configured_secrets() -> list[str]:
    found = [os.environ.get(name, "") for name in _SECRET_VARIABLES]
    for name in _KEY_LISTS:
        found += [key.strip() for key in os.environ.get(name, "").split(",")]
    with suppress(psycopg.ProgrammingError):
        found.append(str(conninfo_to_dict(os.environ.get("DATABASE_URL", "")).get("password", "")))
    for name in _URL_VARIABLES:
        found += re.findall(r"://(?:[^:/@]*:)?([^/]*?)@", os.environ.get(name, ""))
    for name, value in os.environ.items():
        if re.fullmatch("OTEL_EXPORTER_OTLP_.*HEADERS", name):
            found += [header.partition("=")[2].strip() for header in value.split(",")]
    secrets = {form for secret in found for form in (secret, unquote(secret)) if len(form) >= _SHORTEST}
    return sorted(secrets, key=len, reverse=True)
