from backoffice.tests.busy_books import busy_books
from backoffice.verify.books import find_differences


def test_sound_books_have_no_differences(db):
    story = busy_books()

    assert find_differences() == find_differences([story.reseller.id]) == []
