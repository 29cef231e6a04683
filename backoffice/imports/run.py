"""Importing a file: all of it, or nothing."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from django.db import connection, transaction

from accounts.product_config import product_modules
from approvals.gate import gate
from backoffice.imports import rates, statement
from backoffice.models import Import
from core.context import Context
from core.db.client_ids import without_id_locks
from core.db.transactions import lock_name, rolled_back_if, service
from core.errors import Refused
from core.money import is_currency
from imports.job import ImportKind, Job
from imports.outcome import Options, Outcome

# In the order in which a new company needs them.
KINDS: dict[str, ImportKind] = {
    kind.name: kind
    for kinds in [*(each.KINDS for each in product_modules("imports")), [rates.KIND, statement.KIND]]
    for kind in kinds
}


@service
def run_import(
    *,
    kind: str,
    path: Path | str,
    file_name: str,
    dry_run: bool = False,
    options: Options | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    most_rows: int | None = None,
    must_be_quick: bool = False,
    context: Context,
) -> Outcome:
    """Bad rows come back as errors, and a file that cannot be read at all is refused.

    A dry run does the real work and rolls it back. It keeps the first `most_rows` parsed rows, or all.
    A file that needs approval raises `ApprovalRequired`, for `ask_for_approval`.
    """
    options = options or Options()
    if kind not in KINDS:
        raise Refused(f"{kind!r} is not a kind of import. Choose from {', '.join(KINDS)}.", field="kind")
    if options.currency and not is_currency(options.currency):
        raise Refused(f"{options.currency!r} is not an ISO 4217 code, such as USD.", field="currency")
    if options.columns and not KINDS[kind].columns:
        raise Refused("--column does not apply to a bank's table. Import it in the admin, and map its columns there.")
    if options.update and not KINDS[kind].update_permission:
        kinds = ", ".join(name for name, each in KINDS.items() if each.update_permission)
        raise Refused(f"An import of {kind} cannot update what is stored. These kinds can: {kinds}.", field="update")
    run_day = KINDS[kind].run_day
    outcome = Outcome(kind=kind, next_run_on=run_day(context.today) if dry_run and run_day else None)
    job = Job(
        kind=KINDS[kind],
        path=Path(path),
        file_name=file_name,
        options=options,
        context=context,
        outcome=outcome,
        most_rows=most_rows if dry_run else 0,
        on_progress=on_progress,
        must_be_quick=must_be_quick,
    )
    lock_name(f"import {kind}")  # A row with no id is known only by its name, which no constraint keeps unique.
    arguments = {"kind": kind, "file_name": file_name, "options": asdict(options)}
    with gate(Import.OPERATION, arguments, context=context) as watch, rolled_back_if(dry_run):
        with without_id_locks():
            job.kind.work(job)
        job.finish()
        if dry_run and not outcome.errors:
            connection.check_constraints()  # The deferred ones.
            if watch.must_wait:
                outcome.warnings.append("The whole file will wait until a second person approves it.")
        if outcome.errors:
            transaction.set_rollback(True)
    return outcome
