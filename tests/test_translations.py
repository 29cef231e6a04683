"""Every text that a customer reads is translated, and the check of that can fail."""

import pytest
from babel.messages import Catalog, pofile

from billing_project.translations import find_problems, languages, marked_text, path_of, read_catalogue, update

GREETING, DAYS = "Dear %(name)s,", ("%(days)s day", "%(days)s days")


def test_every_language_is_complete_and_compiled():
    marked = marked_text()

    assert {GREETING, "Payment reminder"} <= {each.id for each in marked}  # From a template, and from Python.
    assert [problem for language in languages() for problem in find_problems(language, marked)] == []


@pytest.fixture
def problems(settings, tmp_path):
    """Checks a German catalogue of two texts."""
    settings.LOCALE_PATHS = [tmp_path]
    marked = Catalog()
    marked.add(GREETING), marked.add(DAYS)
    update("de", marked)

    def check(greeting="Hallo %(name)s,", days=("%(days)s Tag", "%(days)s Tage"), *, flags=(), compiled=True):
        catalogue = read_catalogue("de")
        catalogue[GREETING].string, catalogue[DAYS[0]].string = greeting, days
        catalogue[GREETING].flags |= set(flags)
        with path_of("de").open("wb") as file:
            pofile.write_po(file, catalogue)
        if compiled:
            update("de", marked)
        return list(find_problems("de", marked))

    assert check() == []
    return check


@pytest.mark.parametrize(
    ("spoiled", "words"),
    [
        ({"greeting": ""}, "lacks"),
        ({"days": ("%(days)s Tag", "")}, "lacks"),
        ({"greeting": "Hallo,"}, "other placeholders"),
        ({"greeting": "Hallo %(Name)s,"}, "other placeholders"),
        ({"greeting": "Hallo %(name),"}, "other placeholders"),
        ({"greeting": "100 % %(name)s,"}, "other placeholders"),
        ({"days": ("%(days)s Tag", "Tage")}, "other placeholders"),
        ({"greeting": "Guten Tag %(name)s,", "compiled": False}, "out of date"),
    ],
)
def test_a_spoiled_catalogue_fails(problems, spoiled, words):
    (problem,) = problems(**spoiled)

    assert words in problem


def test_a_translation_that_is_marked_as_a_guess_fails(problems):
    assert "lacks" in problems(flags=["fuzzy"], compiled=False)[0]


def test_no_catalogue_names_a_sample_person():
    for language in languages():
        assert not [each for each in ("EMAIL@", "FULL NAME", "LL@", "YEAR-") if each in path_of(language).read_text()]


def test_german_never_says_gutschrift_which_in_vat_law_is_self_billing():
    assert [each.id for each in read_catalogue("de") if "gutschrift" in str(each.string).lower()] == []
