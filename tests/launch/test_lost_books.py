"""Books whose database is gone never start again by themselves."""

from contextlib import closing

import psycopg
import pytest
from django.core.management import CommandError, call_command

from billing_project.launcher.errors import LaunchError
from billing_project.launcher.lost_books import PRIVATE, BooksLost, check_never_held_books, remember_books
from billing_project.launcher.private_database import PrivateDatabase
from tests.servers.processes import run_manage

OUTSIDE = "db.example.com:5432/books"


def lay_out(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).mkdir() if name.endswith("/") else (folder / name).touch()


@pytest.mark.parametrize("left", ["postgres.log", "postgres/", "postgres/base/", "files/imports/a", "mail/a.eml"])
def test_a_folder_of_an_earlier_release_is_known_by_what_is_left_in_it(folder, left):
    lay_out(folder, "secret-key", left)

    with pytest.raises(BooksLost, match=r"(?s)duebook restore BACKUP.*duebook migrate --new-books"):
        PrivateDatabase(folder).open()

    assert not (folder / "postgres/PG_VERSION").exists()


def test_what_is_left_of_a_database_is_never_replaced(folder):
    lay_out(folder, "postgres/base/1")

    with pytest.raises(LaunchError, match="Move it aside"):
        PrivateDatabase(folder).open(may_replace=True)

    assert (folder / "postgres/base/1").exists()


def test_a_forgotten_database_url_starts_no_private_books(folder):
    remember_books(folder, database=OUTSIDE)

    with pytest.raises(BooksLost, match=f"DATABASE_URL is not set, but .* were kept in {OUTSIDE}"):
        PrivateDatabase(folder).open()


def test_only_the_outside_database_that_held_the_books_is_missed(tmp_path):
    remember_books(tmp_path, database=OUTSIDE)
    remember_books(tmp_path, database=PRIVATE)

    check_never_held_books(tmp_path, database="db.example.com:5432/other")
    with pytest.raises(BooksLost, match=f"{OUTSIDE} has held books"):
        check_never_held_books(tmp_path, database=OUTSIDE)


def test_a_failed_restore_does_not_open_the_way_to_new_books(folder):
    env = {"DUEBOOK_DATA_DIR": str(folder)}
    lay_out(folder, "postgres/", "postgres.log", "junk.zip")

    assert "is not a Duebook backup" in run_manage("restore", folder / "junk.zip", env=env).stderr
    with closing(PrivateDatabase(folder)) as database:
        database.open()
        served = run_manage("serve", "--port=0", env=env)
        on_purpose = run_manage("migrate", "--new-books", "contenttypes", "0001", env=env)

    assert served.returncode == 1
    assert "has held books, and is now empty or gone" in served.stderr
    assert "Applying contenttypes.0001_initial... OK" in on_purpose.stdout, on_purpose.stderr


def test_an_outside_database_that_was_emptied_is_refused(fresh_database_url, tmp_path):
    env = {"DATABASE_URL": fresh_database_url, "DUEBOOK_DATA_DIR": str(tmp_path)}
    assert run_manage("migrate", env=env).returncode == 0
    with psycopg.connect(fresh_database_url) as database:
        database.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")

    migrated = run_manage("migrate", env=env)

    assert migrated.returncode == 1
    assert migrated.stderr.startswith("duebook: The database ")
    assert "duebook restore BACKUP" in migrated.stderr


def test_new_books_cannot_be_asked_for_by_habit(db):
    with pytest.raises(CommandError, match="Leave out --new-books"):
        call_command("migrate", "--new-books")
