"""The language of an account's documents: one that is translated, and optionally a region."""

import re

from django.conf import settings
from django.utils.translation import get_language_info

from core.errors import Refused

_TAG = re.compile(r"([a-z]{2,3})(?:[-_]([a-z]{2}|\d{3}))?", re.ASCII | re.IGNORECASE)


def read_language(text: str) -> str:
    """Return a tag as it is stored: `FR_ca` is `fr-CA`. An empty one is the default."""
    tag, translated = _TAG.fullmatch(text or settings.LANGUAGE_CODE), dict(settings.LANGUAGES)
    if not tag or (language := tag[1].lower()) not in translated:
        choices = ", ".join(translated)
        raise Refused(f"{text[:60]!r} is not one of {choices}, or one with a region, such as fr-CA.", field="language")
    if not tag[2]:
        return language
    from babel.localedata import exists  # Slow to import.

    if not exists(f"{language}_{tag[2].upper()}"):
        message = f"No way of writing {translated[language]} is known for {tag[2].upper()}. Give {language!r} alone."
        raise Refused(message, field="language")
    return f"{language}-{tag[2].upper()}"


def language_named(text: str) -> str:
    """Like `read_language`, but also read a name such as German or Deutsch."""
    for code, name in settings.LANGUAGES:
        if text.casefold() in (name.casefold(), str(get_language_info(code)["name_local"]).casefold()):
            return code
    return read_language(text)
