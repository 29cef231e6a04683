import signal
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import CommandError, call_command
from django.template.defaultfilters import pluralize

from backoffice.stored_secrets import unreadable_secrets
from billing_project.backup.archive import reading
from billing_project.backup.restore import restore
from core.commands import ServiceCommand


class Command(ServiceCommand):
    help = "Restore a backup into an empty database, and verify the books. Billing and mail are left paused."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="a file that `duebook backup` wrote")
        parser.add_argument("--check", action="store_true", help="only check that the file is whole")

    def handle(self, *, file: Path, check: bool, **options: Any) -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # It then tidies up, as after Ctrl-C.
        try:
            with reading(file) as backup:
                count = len(backup.files)
                self.stdout.write(
                    f"{file} is whole. It holds the database of {backup.manifest.made_at:%Y-%m-%d %H:%M:%S} UTC "
                    f"and {count:,} stored file{pluralize(count)}."
                )
                if check:
                    return
                self.stdout.flush()
                restore(backup)
        except OSError as error:
            raise CommandError(f"Cannot restore {file}: {error.strerror or error}.") from error
        self.stdout.write("It is restored.")
        if unreadable := unreadable_secrets():
            self.stdout.write(unreadable)
        call_command("confirm_numbers", stdout=self.stdout)
        self.stdout.flush()
        call_command("verify_books", stdout=self.stdout)
