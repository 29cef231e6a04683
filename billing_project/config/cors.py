"""Reading the origins whose browser apps may call the API."""

import re

from django.core.exceptions import ImproperlyConfigured

_ORIGIN = re.compile(r"(https?)://([a-z0-9.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?/?")
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}


def cors_origins(text: str) -> list[str]:
    """Return each as a browser writes it, since anything else would silently never match."""
    origins = []
    for each in filter(None, map(str.strip, text.split(","))):
        if not (found := _ORIGIN.fullmatch(each.lower())):
            raise ImproperlyConfigured(
                f"DUEBOOK_CORS_ORIGINS takes origins such as https://app.example.com, with no path or *, not {each!r}."
            )
        scheme, host, port = found.groups("")
        origins.append(f"{scheme}://{host}{'' if port == _DEFAULT_PORTS[scheme] else port}")
    return origins
