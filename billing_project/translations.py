"""Finding the text that customers read, and keeping each language's catalogue in step with it."""

import re
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path

from babel.messages import Catalog, Message, extract, mofile, pofile
from django.conf import settings
from django.utils.translation.template import templatize

ROOT = Path(__file__).parents[1]
_KEYWORDS = extract.DEFAULT_KEYWORDS | {"gettext_noop": None, "gettext_lazy": None, "pgettext_lazy": ((1, "c"), 2)}
_TEMPLATES = ("templates/mail/*", "portal/templates/portal/**/*", "*/*/templates/*/mail/*")
_PLACEHOLDER = re.compile(r"%\(\w+\)[\d.]*\w?|%[sd]?|\{[^{}]*\}")  # A stray % counts, since it breaks formatting.


def languages() -> list[str]:
    return [code for code, _ in settings.LANGUAGES if code != settings.LANGUAGE_CODE]


def path_of(language: str) -> Path:
    return Path(settings.LOCALE_PATHS[0]) / language / "LC_MESSAGES" / "django.po"


def marked_text() -> Catalog:
    found = Catalog()
    for source in _sources():
        for _, message, _, context in extract.extract("python", BytesIO(source.encode()), keywords=_KEYWORDS):
            found.add(message, context=context)
    return found


def _sources() -> Iterator[str]:
    for package in sorted(each.parent for each in ROOT.glob("*/__init__.py")):
        texts = (
            path.read_text() for path in sorted(package.rglob("*.py")) if "tests" not in path.parts[len(ROOT.parts) :]
        )
        yield from (text for text in texts if "gettext" in text)
    for path in sorted(path for pattern in _TEMPLATES for path in ROOT.glob(pattern) if path.is_file()):
        yield "\n".join(line.strip() for line in templatize(path.read_text()).splitlines())


def read_catalogue(language: str) -> Catalog:
    path = path_of(language)
    return pofile.read_po(BytesIO(path.read_bytes()), locale=language) if path.exists() else Catalog(locale=language)


def update(language: str, marked: Catalog) -> None:
    """Add new text to a catalogue, drop what is gone, and compile it."""
    catalogue, path = read_catalogue(language), path_of(language)
    catalogue.update(marked, no_fuzzy_matching=True, update_creation_date=False)
    _fill_header(catalogue)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as text:
        pofile.write_po(text, catalogue, width=120, no_location=True, sort_output=True, ignore_obsolete=True)
    path.with_suffix(".mo").write_bytes(_compiled(catalogue))


def _fill_header(catalogue: Catalog) -> None:
    """Replace the sample names and addresses that Babel starts a catalogue with."""
    catalogue.fuzzy, catalogue.header_comment = False, ""
    catalogue.project, catalogue.version = "Duebook", ""
    for name in ("last_translator", "language_team", "msgid_bugs_address"):
        if re.search("EMAIL@ADDRESS|LL@li.org", getattr(catalogue, name)):
            setattr(catalogue, name, "")
    if isinstance(catalogue.revision_date, str):
        catalogue.revision_date = catalogue.creation_date


def find_problems(language: str, marked: Catalog) -> Iterator[str]:
    """Describe whatever would show a customer English, old wording or an error."""
    catalogue, path = read_catalogue(language), path_of(language)
    for source in filter(lambda each: each.id, marked):
        given = catalogue.get(source.id, source.context)
        if not given or given.fuzzy or not all(_forms(given.string)):
            yield f"{path} lacks {source.id!r}"
        elif not _has_placeholders_of(source, given):
            yield f"{path} has other placeholders than {source.id!r}: {given.string!r}"
    compiled = path.with_suffix(".mo")
    if not compiled.exists() or _contents(compiled.read_bytes()) != _contents(_compiled(catalogue)):
        yield f"{compiled} is out of date. Run manage.py update_translations."


def _has_placeholders_of(source: Message, given: Message) -> bool:
    """The first form may follow the singular or the plural. The others follow the plural."""
    wanted = [_placeholders(each) for each in _forms(source.id)]
    first, *others = map(_placeholders, _forms(given.string))
    return first in wanted and all(each == wanted[-1] for each in others)


def _forms(text: str | Sequence[str] | None) -> Sequence[str]:
    return [text or ""] if text is None or isinstance(text, str) else text


def _placeholders(text: str) -> set[str]:
    return set(_PLACEHOLDER.findall(text.replace("%%", "")))


def _compiled(catalogue: Catalog) -> bytes:
    mofile.write_mo(file := BytesIO(), catalogue)
    return file.getvalue()


def _contents(compiled: bytes) -> object:
    """Leave out the rest of the header, which names Babel's version."""
    catalogue = mofile.read_mo(BytesIO(compiled))
    return catalogue.plural_forms, {(each.context, str(each.id)): each.string for each in catalogue if each.id}
