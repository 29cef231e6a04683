import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_settings_page_lists_exactly_the_variables_that_are_read():
    source = "".join(path.read_text() for path in (ROOT / "billing_project").rglob("*.py"))
    read = set(re.findall(r'"(DUEBOOK_[A-Z0-9_]+)"', source))
    listed = set(re.findall(r"^\| `(DUEBOOK_[A-Z0-9_]+)`", (ROOT / "docs/settings.md").read_text(), re.MULTILINE))

    assert read
    assert listed == read
