"""A statement's bytes as text. What a bank declares is often wrong, so the bytes come first."""

import codecs
import re

_DECLARED = re.compile(
    rb"(?:CHARSET: *|encoding *= *[\"'])(?:windows-?|cp)?(?:(125[013-8])|iso-?(8859-(?:[2-9]|13|15)))\b", re.IGNORECASE
)
_WESTERN_LETTERS = frozenset("äöüßÄÖÜéèêëàâáçíîïñóôõãúûåøæÅØÆÉ€")


def decoded(content: bytes) -> str:
    """Return the text, with one kind of line end and no byte order mark."""
    return re.sub(r"\r{0,2}\n|\r", "\n", content.decode(_encoding(content), "replace").replace("\ufeff", ""))


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content[1:8:2] == bytes(4):
        return "utf-16-le"
    if content[0:8:2] == bytes(4):
        return "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        if declared := _DECLARED.search(content[:1000]):
            return f"cp{declared[1].decode()}" if declared[1] else f"iso{declared[2].decode()}"
        # MT940 declares nothing, and some banks still write the DOS code page.
        return max("cp1252", "cp850", key=lambda name: _letters(content.decode(name, "replace")))
    return "utf-8"


def _letters(text: str) -> int:
    return sum(map(text.count, _WESTERN_LETTERS))
