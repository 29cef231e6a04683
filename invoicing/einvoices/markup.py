"""XML as strings, so that 100,000 lines are written one by one and never held as a tree.

An element with nothing in it is left out, as Peppol's and KoSIT's rules demand.
"""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from io import BytesIO
from xml.sax.saxutils import escape, quoteattr

from core.text import printable


def cleaned(text: str) -> str:
    """Return users' text as the XML carries it. Text of only spaces and control characters is none."""
    return printable(text).strip()


def leaf(tag: str, value: str | int | Decimal | date | None, **attributes: str) -> str:
    if value is None:
        return ""
    text = escape(cleaned(value)) if isinstance(value, str) else f"{value:f}" if isinstance(value, Decimal) else value
    return "" if text == "" else f"<{tag}{_attributes(attributes)}>{text}</{tag}>\n"


def group(path: str, *children: str) -> str:
    """Wrap the results of `leaf` and `group` in an element, or in several: "cac:Outer/cac:Inner"."""
    if inner := "".join(children):
        for tag in reversed(path.split("/")):
            inner = f"<{tag}>\n{inner}</{tag}>\n"
    return inner


def xml_file(root: str, namespaces: Mapping[str, str], children: Iterable[str]) -> bytes:
    file = BytesIO()
    file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<{root}{_attributes(namespaces)}>\n'.encode())
    file.writelines(map(str.encode, children))
    file.write(f"</{root}>\n".encode())
    return file.getvalue()


def _attributes(values: Mapping[str, str]) -> str:
    return "".join([f" {name}={quoteattr(text)}" for name, value in values.items() if (text := cleaned(value))])
