from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from core.commands import ServiceCommand
from core.stamp import Stamp
from events.models import Pause
from invoicing.models import CreditNote, Invoice
from invoicing.services.confirm_numbers import confirm_numbers

_MOST_SHOWN = 6


class Command(ServiceCommand):
    help = "After a restore, confirm the last document numbers that really went out, and resume billing and mail."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "numbers", nargs="*", metavar="NUMBER", help="the last number of each series used since the backup"
        )
        parser.add_argument("--none", action="store_true", help="no document was issued after the backup")

    def handle(self, *, numbers: list[str], none: bool, **options: Any) -> None:
        if numbers and none:
            raise CommandError("Give either the last numbers or --none, not both.")
        if not (numbers or none):
            self._explain()
            return
        for series, restored, confirmed in confirm_numbers(last_numbers=numbers, stamp=Stamp.of_command()):
            self.stdout.write(f"{series} goes on with number {confirmed + 1}, skipping {confirmed - restored}.")
        self.stdout.write("Billing and mail have resumed.")

    def _explain(self) -> None:
        if not (pause := Pause.in_force().first()):
            self.stdout.write("Billing is not paused.")
            return
        lines = [f"Billing and mail are paused. The backup is of {pause.backup_made_at:%Y-%m-%d %H:%M:%S} UTC."]
        for documents in (Invoice.objects.exclude(series=""), CreditNote.objects.all()):
            lasts = documents.order_by("series", "-sequence").distinct("series").values_list("issued_on", "number")
            lines += [f"  Last of its series in these books: {number}" for _, number in sorted(lasts)[-_MOST_SHOWN:]]
        lines += [
            "Find the last invoice and credit note of each series that went out after the backup, and run one of:",
            "  duebook confirm_numbers NUMBER [NUMBER ...]",
            "  duebook confirm_numbers --none",
        ]
        self.stdout.write("\n".join(lines))
