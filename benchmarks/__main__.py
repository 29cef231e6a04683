"""Run the benchmarks named, or all of them, each in a new process and on a new private PostgreSQL with fsync on."""

import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path


def main(names: list[str]) -> int:
    known = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef measure(" in path.read_text())
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    for variable in ("DATABASE_URL", "REDIS_URL", "NATS_URL", "EMAIL_URL"):
        os.environ.pop(variable, None)
    # A command that is timed starts compiled, as an installed one does.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)

    with tempfile.TemporaryDirectory(prefix="duebook-benchmark-") as folder:
        template, copy = Path(folder, "template"), Path(folder, "data")
        if not _succeeds(_migrate, template):
            return 1
        missed = []
        for name in names or known:
            print(f"\n{name}", flush=True)
            _copy_with_owners(template, copy)
            if not _succeeds(_measure, copy, name):
                missed.append(name)
            shutil.rmtree(copy)
    if missed:
        print(f"\nMissed a limit, or failed: {', '.join(missed)}")
    return 1 if missed else 0


def _succeeds(work: Callable[..., None], *arguments: object) -> bool:
    process = get_context("fork").Process(target=work, args=arguments)
    process.start()
    try:
        process.join()
    finally:
        process.join()  # After Ctrl-C, it still has its database to stop.
    return process.exitcode == 0


def _migrate(folder: Path) -> None:
    from django.core.management import call_command

    with _django_on(folder):
        call_command("migrate", verbosity=0)


def _measure(folder: Path, name: str) -> None:
    with _django_on(folder):
        figures = import_module(f"benchmarks.{name}").measure()
    print(*figures, sep="\n")
    sys.exit(0 if all(figure.is_met for figure in figures) else 1)


@contextmanager
def _django_on(folder: Path) -> Iterator[None]:
    os.environ.update(DUEBOOK_DATA_DIR=str(folder), DJANGO_SETTINGS_MODULE="billing_project.settings")
    import django

    from billing_project.launcher.private_database import PrivateDatabase

    database = PrivateDatabase(folder)
    database.open()
    try:
        os.environ["DATABASE_URL"] = database.url()
        django.setup()
        yield
    finally:
        database.close()


def _copy_with_owners(source: Path, target: Path) -> None:
    """Under root, the cluster belongs to another user."""
    shutil.copytree(source, target)
    for path in source.rglob("*"):
        os.chown(target / path.relative_to(source), path.stat().st_uid, path.stat().st_gid)
    os.sync()  # Or the first commits would wait for the copy to reach the disk.


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
