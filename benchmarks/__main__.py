"""Run the benchmarks named, or all of them, each on a new private PostgreSQL with fsync on."""

import os
import platform
import subprocess
import sys
import tempfile
from importlib import import_module

NAMES = ["large_reseller", "invoice_page", "admin_pages", "journal_export", "usage_import", "survival"]


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    if len(names) == 1:
        return _run(names[0])
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)
    return max([subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names or NAMES])


def _run(name: str) -> int:
    for variable in ("DATABASE_URL", "REDIS_URL", "NATS_URL", "EMAIL_URL"):
        os.environ.pop(variable, None)
    with tempfile.TemporaryDirectory(prefix="duebook-benchmark-") as folder:
        os.environ.update(DUEBOOK_DATA_DIR=folder, DJANGO_SETTINGS_MODULE="billing_project.settings")
        import django
        from django.core.management import call_command

        from billing_project.launcher.data_folder import data_folder
        from billing_project.launcher.private_database import PrivateDatabase

        database = PrivateDatabase(data_folder())
        database.open()
        try:
            os.environ["DATABASE_URL"] = database.url()
            django.setup()
            call_command("migrate", verbosity=0)
            figures = import_module(f"benchmarks.{name}").measure()
        finally:
            database.close()
    print(*figures, sep="\n")
    return 0 if all(figure.is_met for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
