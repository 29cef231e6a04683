import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from billing_project.launcher.data_folder import secret_key
from billing_project.launcher.errors import LaunchError


def test_starters_that_race_agree_on_one_private_secret_key(tmp_path, monkeypatch):
    monkeypatch.setenv("DUEBOOK_DATA_DIR", str(tmp_path / "new"))
    together = threading.Barrier(8)

    def start(_):
        together.wait()
        return secret_key()

    with ThreadPoolExecutor(8) as pool:
        (key,) = set(pool.map(start, range(8)))

    assert len(key) >= 50
    assert [(file.name, file.stat().st_mode & 0o777) for file in (tmp_path / "new").iterdir()] == [
        ("secret-key", 0o600)
    ]


def test_a_given_secret_key_needs_no_data_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DUEBOOK_DATA_DIR", str(tmp_path / "file" / "data"))
    with pytest.raises(LaunchError, match="Set DUEBOOK_DATA_DIR"):
        secret_key()

    monkeypatch.setenv("DUEBOOK_SECRET_KEY", "given")
    assert secret_key() == "given"


@pytest.mark.parametrize("content", [b"", b" \n", bytes(67), b"\xff\xfe"])
def test_an_empty_or_damaged_secret_key_is_named(tmp_path, monkeypatch, content):
    monkeypatch.setenv("DUEBOOK_DATA_DIR", str(tmp_path))
    (tmp_path / "secret-key").write_bytes(content)

    with pytest.raises(LaunchError, match="secret-key is empty or damaged"):
        secret_key()
