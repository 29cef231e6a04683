"""Reading the mail settings, so that a mistake in one stops the start and not the first invoice."""

import re
from email.utils import parseaddr
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from django.core.exceptions import ImproperlyConfigured

_PORTS = {"smtp": 25, "smtp+tls": 587, "smtp+ssl": 465}


def mail_server(url: str) -> dict[str, Any] | None:
    """Return the arguments of Django's SMTP backend, or None if no server is named."""
    if not url:
        return None
    try:
        parts = urlsplit(url)
        options = dict(parse_qsl(parts.query))
        timeout = float(options.pop("timeout", 20))
        if parts.scheme not in _PORTS or not parts.hostname or options or not 0 < timeout <= 60:
            raise ValueError
        port = parts.port or _PORTS[parts.scheme]
    except ValueError:
        raise ImproperlyConfigured(  # The value is left out, as it may hold a password.
            "EMAIL_URL must look like smtp+tls://user:password@host:587. It starts with smtp, smtp+tls or smtp+ssl, "
            "and its one option is ?timeout=, of up to 60 seconds."
        ) from None
    return {
        "host": parts.hostname,
        "port": port,
        "username": unquote(parts.username or ""),
        "password": unquote(parts.password or ""),
        "use_tls": parts.scheme == "smtp+tls",
        "use_ssl": parts.scheme == "smtp+ssl",
        "timeout": timeout,
    }


def mail_sender(text: str) -> str:
    if text and not (text.isprintable() and re.fullmatch(r"[^@\s]+@[^@\s]+", parseaddr(text)[1])):
        raise ImproperlyConfigured(f"DUEBOOK_MAIL_FROM is one address, such as Acme <ar@acme.example>, not {text!r}.")
    return text


def reminder_days(text: str) -> list[int]:
    days = [day.strip() for day in text.split(",") if day.strip()]
    if not all(re.fullmatch("[1-9][0-9]{0,3}", day) for day in days):
        raise ImproperlyConfigured(f"DUEBOOK_REMINDER_DAYS lists days overdue, such as 7,14,30, not {text!r}.")
    return sorted(set(map(int, days)))
