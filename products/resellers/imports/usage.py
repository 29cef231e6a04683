"""Dealers' usage. The rows are stored in batches, so a file may be large."""

from collections import defaultdict
from functools import partial
from typing import Any
from uuid import UUID

from accounts.models import Dealer
from core.tables.fields import ColumnType
from imports import statuses
from imports.columns import api_column, lookup_column
from imports.directory import Directory
from imports.job import ImportKind, Job, without_savepoint
from invoicing.services.schedule import next_usage_billing_day
from products.resellers.imports.lookups import RESELLER, reseller_directory, source_directory
from products.resellers.imports.usage_queue import usage_queue
from usage.api import UsageTransactionSerializer
from usage.services.record_usage import Usage, record_usage

_api = partial(api_column, UsageTransactionSerializer())


class _Dealers:
    """A dealer that was cancelled as added in error is not found by its name.

    The name and external id of one that has moved stand for its first record: the day of each row picks the reseller.
    """

    def __init__(self, resellers: Directory) -> None:
        self.resellers = resellers
        self.accounts: dict[UUID, UUID] = {}
        self._among: defaultdict[UUID | None, Directory] = defaultdict(lambda: Directory("dealer", field="dealer_id"))
        self.every_account: defaultdict[UUID, set[UUID]] = defaultdict(set)  # That a dealer's usage may go to.
        columns = "id", "original", "name", "external_id", "account", "account__name", "cancelled_at"
        dealers = Dealer.objects.order_by("id").values_list(*columns)
        numbers = {original_id: number for _, original_id, _, number, *_ in dealers if original_id and number}
        for id, original_id, name, external_id, account_id, account_name, cancelled_at in dealers:
            self.accounts[id], first, label = account_id, original_id or id, f"{name} of {account_name}"
            self.every_account[id] = self.every_account[first]
            self.every_account[id].add(account_id)
            for scope in (None, account_id):
                self._among[scope].add(
                    first, "" if cancelled_at else name, numbers.get(first, external_id), label=label
                )
                self._among[scope].labels[id] = label

    def find(self, row: dict[str, Any]) -> UUID:
        account_id = row.get("account_id")
        where = f" of {self.resellers.labels[account_id]}" if account_id else ""
        return self._among[account_id].find(row["dealer_id"], where=where)


def _import(job: Job) -> None:
    resellers, sources = reseller_directory(), source_directory()
    dealers = _Dealers(resellers)
    lines = job.read(
        owner=lambda row: dealers.accounts[row["dealer_id"]] if "dealer_id" in row else None,
        account_id=lambda row: resellers.find(row["account_id"]),
        dealer_id=dealers.find,
        source_id=lambda row: sources.find(row["source_id"]),
    )
    account_ids: set[UUID] = set()
    with usage_queue() as queue:
        for line in lines:
            row = Usage(*map(line.arguments.get, Usage._fields))  # type: ignore[arg-type]
            queue.add(line.number, row)
            account_ids |= dealers.every_account[row.dealer_id]
        job.repeated_rows, records, billable = queue.totals()
        job.lock(account_ids)
        for batch in queue.batches():
            receipt = without_savepoint(record_usage)(rows=batch, context=job.context)
            job.outcome.created += receipt.accepted
            job.outcome.unchanged += receipt.duplicates
            for number, refusal in receipt.rejected.items():
                job.refuse(number, refusal, batch[number]._asdict())
            job.advance(len(batch))
    job.outcome.totals += [("Records", f"{records:,}"), ("Billable records", f"{billable:,}")]


KIND = ImportKind(
    name="usage",
    label="Usage",
    permission="usage.add_usagerow",
    work=_import,
    statuses=statuses.OF_USAGE,
    run_day=next_usage_billing_day,
    columns=[
        _api("transactionId", "transaction id", ColumnType.TEXT, required=True),
        lookup_column("dealer", "dealer_id", "dealerId", "dealerName", "dealerExternalId"),
        _api("operationType", "operation type", ColumnType.TEXT, required=True),
        _api("recordCount", "record count", ColumnType.INTEGER, required=True),
        _api("transactionDate", "transaction date", ColumnType.INSTANT, required=True),
        lookup_column("reseller", "account_id", *RESELLER.field.aliases, required=False),
        lookup_column("source", "source_id", "sourceId", "scrapingSourceId", "sourceName", required=False),
    ],
    example={
        "transaction id": "T-1001",
        "dealer": "ABC Auto Sales",
        "operation type": "Insert",
        "record count": "530",
        "transaction date": "2026-03-20",
    },
)
