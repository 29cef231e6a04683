import tomllib
from fnmatch import fnmatch
from pathlib import Path

from django.apps import apps

from tests.servers.processes import ROOT


def test_the_wheel_takes_in_every_app():
    patterns = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]["find"]["include"]
    ours = [app.name for app in apps.get_app_configs() if Path(app.path) == ROOT.joinpath(*app.name.split("."))]

    assert "core" in ours
    assert [name for name in ours if not any(fnmatch(name, pattern) for pattern in patterns)] == []
