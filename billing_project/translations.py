"""Finding the text that customers read, and keeping each language's catalogue in step with it."""

from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

from babel.messages import Catalog, extract, mofile, pofile
from django.conf import settings
from django.utils.translation.template import templatize

ROOT = Path(__file__).parents[1]
_KEYWORDS = extract.DEFAULT_KEYWORDS | {"gettext_noop": None, "gettext_lazy": None, "pgettext_lazy": ((1, "c"), 2)}
_TEMPLATES = ("templates/mail/*", "*/*/templates/*/mail/*")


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


def update(language: str, marked: Catalog) -> list[str]:
    """Add new text to a catalogue, drop what is gone, and compile it. Return the text that lacks a translation."""
    catalogue, path = read_catalogue(language), path_of(language)
    catalogue.update(marked, no_fuzzy_matching=True, update_creation_date=False)
    catalogue.fuzzy, catalogue.project, catalogue.header_comment = False, "Duebook", ""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as text, path.with_suffix(".mo").open("wb") as compiled:
        pofile.write_po(text, catalogue, width=120, no_location=True, sort_output=True, ignore_obsolete=True)
        mofile.write_mo(compiled, catalogue)
    return untranslated(catalogue, marked)


def untranslated(catalogue: Catalog, marked: Catalog) -> list[str]:
    found = ((each, catalogue.get(each.id, each.context)) for each in marked if each.id)
    return [str(wanted.id) for wanted, given in found if not given or not given.string or not all(given.string)]
