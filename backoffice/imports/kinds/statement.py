"""A bank statement, whose entries are matched to invoices."""

from collections import Counter

from django.conf import settings

from backoffice.imports.job import ImportKind, Job
from core.money import Currency
from payments.services.bank_layouts import mapping_for, remember_mapping
from payments.services.import_statement import import_statement
from payments.statements.read import layout_of, read_statement
from payments.statements.rows import BankRow


def _work(job: Job) -> None:
    options, outcome, layout = job.options, job.outcome, layout_of(job.path, encoding=job.options.encoding)
    statement = read_statement(
        job.path,
        currency=options.currency or settings.DUEBOOK_CURRENCY,
        conventions=options.conventions,
        mapping=options.mapping or (mapping_for(layout) if layout else None),
    )
    result = import_statement(statement=statement, file_name=job.file_name, stamp=job.stamp)
    if options.mapping and layout:
        remember_mapping(layout=layout, mapping=options.mapping, stamp=job.stamp)

    outcome.created, outcome.unchanged = result.created, result.unchanged
    outcome.warnings += statement.warnings
    outcome.totals.append(("Rows", f"{len(result.rows):,}"))
    outcome.totals += [(str(match).title(), f"{n:,}") for match, n in Counter(m for _, m in result.rows).items()]
    for row, match in result.rows:
        job.add_up("Money in" if row.amount > 0 else "Money out", abs(row.amount), Currency(row.currency))
        if job.wants_rows:
            outcome.rows.append(_as_understood(row, match))
    if job.on_progress:
        job.on_progress(len(result.rows), len(result.rows))


def _as_understood(row: BankRow, match: str) -> dict[str, str]:
    return {
        "date": row.date.isoformat(),
        "amount": f"{Currency(row.currency).exact(row.amount):f}",
        "currency": row.currency,
        "counterparty": row.counterparty,
        "counterpartyAccount": row.counterparty_account,
        "text": row.text,
        "bankReference": row.bank_reference,
        "match": str(match),
    }


KIND = ImportKind(name="statement", label="Bank statement", permission="payments.add_payment", work=_work)
