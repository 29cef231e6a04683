from argparse import ArgumentParser
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar
from uuid import UUID

from django.core.management import CommandError

from accounts.naming import account_id_named
from core.commands import ServiceCommand, day
from core.errors import Refused
from core.money import ZERO, Currency
from core.stamp import Stamp
from invoicing.models import Outcome, RunResult
from invoicing.services.bill_account import preview_account
from invoicing.services.runs import accounts_to_bill, open_run, pending_results, work_off

T = TypeVar("T")


class Command(ServiceCommand):
    help = "Record every charge that is due, and invoice those whose billing day has come. Safe to run again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--date", type=day, metavar="YYYY-MM-DD", help="the invoice date (default: today)")
        parser.add_argument("--account", action="append", metavar="ID", help="bill only this account")
        parser.add_argument("--dry-run", action="store_true", help="show what would be issued, and store nothing")

    def handle(self, *, date: date | None, account: list[str] | None, dry_run: bool, **options: Any) -> None:
        ids = [account_id_named(name) for name in account] if account else None
        stamp = Stamp.of_command()
        on = date or stamp.today
        if on > stamp.today and not dry_run:
            raise Refused(f"{on} is in the future. Add --dry-run to see what a run would issue then.")
        results = self._preview(on, ids, stamp) if dry_run else self._bill(on, ids, stamp)
        self._report(results, heading=f"Dry run of {on}, nothing stored" if dry_run else f"Run of {on}")
        if failures := sum(result.outcome == Outcome.FAILED for result in results):
            raise CommandError(f"{failures} of {len(results)} accounts failed. Mend the cause, then run this again.")

    def _bill(self, on: date, account_ids: list[UUID] | None, stamp: Stamp) -> list[RunResult]:
        run = open_run(on=on, account_ids=account_ids, stamp=stamp)
        for result_id in self._with_progress(pending_results(run)):
            work_off(result_id=result_id, stamp=Stamp.of_command())
        return list(run.results.select_related("account").order_by("id"))

    def _preview(self, on: date, account_ids: list[UUID] | None, stamp: Stamp) -> list[RunResult]:
        return [
            RunResult(account=account, **preview_account(account_id=account.id, on=on, stamp=stamp).summary)
            for account in self._with_progress(accounts_to_bill(account_ids))
        ]

    def _with_progress(self, work: Sequence[T]) -> Iterator[T]:
        """Show a bar on a terminal, and a line for every tenth of the work in a log."""
        if self.stdout.isatty():
            from rich.progress import track

            yield from track(work, description="Billing", transient=True)
            return
        for done, item in enumerate(work, start=1):
            yield item
            if done * 10 // len(work) > (done - 1) * 10 // len(work):
                self.stdout.write(f"{done} of {len(work)} accounts done")

    def _report(self, results: Sequence[RunResult], *, heading: str) -> None:
        totals: defaultdict[Currency, Decimal] = defaultdict(lambda: ZERO)
        for result in results:
            account, currency = f"{result.account} ({result.account_id})", result.account.currency
            if result.outcome == Outcome.BILLED:
                totals[currency] += result.total
                self.stdout.write(f"Billed   {account}: {currency.format(result.total)}")
            elif result.outcome == Outcome.HELD:
                self.stdout.write(f"On hold  {account}: skipped until the hold is released")
            elif result.outcome == Outcome.FAILED:
                self.stdout.write(self.style.ERROR(f"Failed   {account}: {result.error}"))
            for problem in result.problems:
                self.stdout.write(self.style.WARNING(f"Warning  {problem}"))

        count = Counter(result.outcome for result in results)
        invoices = sum(result.invoice_count for result in results)
        amounts = "".join(f", {currency.format(total)}" for currency, total in totals.items())
        self.stdout.write(
            f"{heading}: {invoices} invoice{'' if invoices == 1 else 's'}{amounts}. "
            f"Accounts: {count[Outcome.BILLED]} billed, {count[Outcome.NOTHING_DUE]} with nothing due, "
            f"{count[Outcome.HELD]} on hold, {count[Outcome.FAILED]} failed."
        )
