"""Checking the servers' URLs at startup. They may hold a password, so no message repeats any part of them."""

import re
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

from django.core.exceptions import ImproperlyConfigured

_TLS_OPTIONS = {
    "ssl_ca_certs": ".+",
    "ssl_ca_path": ".+",
    "ssl_certfile": ".+",
    "ssl_keyfile": ".+",
    "ssl_password": ".+",
    "ssl_ciphers": ".+",
    "ssl_cert_reqs": "required|optional|none",
    "ssl_check_hostname": "(?i)true|false",
}


def check_redis_url(url: str) -> None:
    """Kombu reads it for the queue, and redis-py for the price cache and the health check.

    Each takes forms that the other refuses or misreads, so only what means the same to both is let through.
    """
    if not url:
        return
    if not _names_a_redis_server(url):
        raise ImproperlyConfigured(
            "REDIS_URL must be like redis://host:6379/0 or rediss://user:password@host:6379/0. "
            "In a password, write / as %2F, # as %23, ? as %3F, ; as %3B and % as %25."
        )
    parts = urlsplit(url)
    for name, values in parse_qs(parts.query).items():
        is_known = parts.scheme == "rediss" and name in _TLS_OPTIONS
        if not (is_known and len(values) == 1 and re.fullmatch(_TLS_OPTIONS[name], values[0])):
            raise ImproperlyConfigured(
                f"REDIS_URL takes options only after rediss://, and only these, once each: {', '.join(_TLS_OPTIONS)}. "
                "ssl_cert_reqs is required, optional or none, and ssl_check_hostname is true or false."
            )


def _names_a_redis_server(url: str) -> bool:
    with suppress(ValueError):
        parts = urlsplit(url)
        is_whole = re.fullmatch(r"(?i)rediss?://[^;#]*", url)  # Kombu takes a semicolon to start another server.
        is_cut = "@" in parts.query and "@" not in parts.netloc  # A password with a bare question mark.
        return bool(is_whole and re.fullmatch(r"(/[0-9]*)?", parts.path)) and parts.port != 0 and not is_cut
    return False


def nats_url(text: str) -> str:
    """Check NATS_URL at startup. Later, a typo would look like an outage, and be retried for ever."""
    urls = [url.strip() for url in text.split(",") if url.strip()]
    if not all(map(_names_a_nats_server, urls)):
        raise ImproperlyConfigured(
            "NATS_URL must be like nats://host:4222 or tls://user:password@host:4222. "
            "In a password or token, write / as %2F, # as %23, ? as %3F, a comma as %2C and % as %25."
        )
    return ",".join(urls)


def _names_a_nats_server(url: str) -> bool:
    with suppress(ValueError):
        parts = urlsplit(url)
        is_cut = "@" in parts.path + parts.query + parts.fragment  # Its user would be taken for the host.
        return parts.scheme in {"nats", "tls"} and bool(parts.hostname) and parts.port != 0 and not is_cut
    return False


def amqp_url(text: str) -> str:
    url = text.strip()
    if url and not _names_an_amqp_server(url):
        raise ImproperlyConfigured(
            "AMQP_URL must be like amqp://user:password@host:5672/vhost, or amqps:// for TLS, with one host and no "
            "options. In a password or virtual host, write / as %2F, # as %23, ? as %3F, ; as %3B and % as %25."
        )
    return url


def _names_an_amqp_server(url: str) -> bool:
    """Kombu takes a semicolon to start another server, and has options that switch the certificate check off."""
    with suppress(ValueError):
        parts = urlsplit(url)
        is_whole = re.fullmatch(r"amqps?://[^/;#?\s]+(/[^/;#?@\s]*)?", url)
        return bool(is_whole and parts.hostname and "," not in parts.hostname) and parts.port != 0
    return False


def rates_url(text: str) -> str:
    url = text.strip()
    with suppress(ValueError):
        parts = urlsplit(url)
        is_whole = re.fullmatch(r"https?://[!-~]+", url) and "@" not in parts.netloc
        if not url or (is_whole and parts.hostname and parts.hostname.encode("idna") and parts.port != 0):
            return url
    raise ImproperlyConfigured(
        "DUEBOOK_RATES_URL must be like https://host/rates.xml, with no user, password, spaces or accents."
    )
