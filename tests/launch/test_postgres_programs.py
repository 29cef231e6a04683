import pytest

from billing_project.launcher.postgres_programs import find_programs


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a program that only knows its version on the PATH, laid out like a PostgreSQL."""

    def install(major, *, extensions=("btree_gist",)):
        prefix = tmp_path / str(major)
        (prefix / "bin").mkdir(parents=True)
        (prefix / "lib").mkdir()
        for extension in extensions:
            (prefix / "lib" / f"{extension}.so").touch()
        (prefix / "bin/postgres").write_text(f"#!/bin/sh\necho 'postgres (PostgreSQL) {major}.1'\n")
        (prefix / "bin/postgres").chmod(0o755)
        monkeypatch.setenv("PATH", str(prefix / "bin"), prepend=":")
        return (prefix / "bin").resolve()

    return install


def test_a_new_folder_gets_the_newest_version_and_an_old_one_keeps_its_own(install):
    older, newer = install(97), install(98)

    assert find_programs(major=None, run_as={}) == newer
    assert find_programs(major=97, run_as={}) == older


def test_a_server_without_btree_gist_is_passed_over(install):
    whole = install(97)
    install(98, extensions=())

    assert find_programs(major=None, run_as={}) == whole
