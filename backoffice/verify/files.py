"""Checks of stored files against the rows that refer to them."""

from collections.abc import Collection, Iterator
from typing import NamedTuple
from uuid import UUID

from django.core.files.storage import default_storage
from django.db import connection

from backoffice.models import Import
from core.verification import Difference
from invoicing.services.export_e_invoice import replace_lost_e_invoice
from product_kit.hooks import all_hooks

# Plain SQL, because a backup also reads books that are not migrated yet. These are stored under their SHA-256.
_NAMING = {
    "backoffice_import": """
        SELECT stored_as, 'The upload ' || min(file_name), max(size), split_part(stored_as, '/', 2), NULL, ''
        FROM backoffice_import WHERE stored_as <> '' GROUP BY stored_as ORDER BY stored_as
    """,
    "invoicing_storedeinvoice": """
        SELECT path, 'The e-invoice of ' || coalesce(note.number, invoice.number), size, split_part(path, '/', 2),
            account.id, account.name
        FROM invoicing_storedeinvoice stored JOIN invoicing_invoice invoice ON invoice.id = stored.invoice_id
        JOIN accounts_account account ON account.id = invoice.account_id
        LEFT JOIN invoicing_creditnote note ON note.id = stored.credit_note_id
        WHERE %(accounts)s::uuid[] IS NULL OR account.id = ANY(%(accounts)s) ORDER BY path
    """,
}


class NamedFile(NamedTuple):
    name: str
    title: str
    size: int | None
    checksum: str  # Empty where the row does not know it.
    account_id: UUID | None
    account_name: str

    def fault(self) -> str | None:
        try:
            size = default_storage.size(self.name)
        except FileNotFoundError:
            return "is missing from storage"
        if size == self.size or (size and self.size is None):
            return None
        return f"is damaged in storage, where it has {size:,} bytes"


def named_files(account_ids: Collection[UUID] | None = None) -> Iterator[NamedFile]:
    """Yield the files of these accounts, or of all, and those of no account."""
    tables = connection.introspection.table_names()
    queries = [*_NAMING.items(), *(each for hooks in all_hooks() for each in hooks.stored_files.items())]
    with connection.cursor() as cursor:
        for table, query in queries:
            if table in tables:
                cursor.execute(query, {"accounts": None if account_ids is None else list(account_ids)})
                yield from (NamedFile(*row) for row in cursor.fetchall())


def find_lost_files(account_ids: Collection[UUID] | None = None) -> list[Difference]:
    differences: list[Difference] = []
    for file in list(named_files(account_ids)):
        try:
            fault = file.fault()
        except Exception as error:  # The folder's errors and the bucket's share no base class.
            message = f"The stored files could not be checked: {error}"
            return [*differences, Difference(account_id=None, account_name="", message=message)]
        if fault:
            message = f"{file.title} {fault}: {file.name}."
            differences.append(Difference(account_id=file.account_id, account_name=file.account_name, message=message))
    return differences


def give_up_lost_files() -> Iterator[str]:
    """Render each lost PDF and e-invoice again, and forget each lost upload. Yield what was done."""
    for file in [each for each in named_files() if each.fault()]:
        if any(hooks.remake_file(file.name) for hooks in all_hooks()):
            yield f"{file.title} was printed and stored again."
        elif replace_lost_e_invoice(file.name):
            yield f"{file.title} was written and stored again. Its bytes may differ from those that were sent."
        elif Import.objects.filter(stored_as=file.name).exclude(state__in=Import.UNDER_WAY).update(stored_as=""):
            yield f"{file.title} is given up. What it imported stays."
        else:
            yield f"{file.title} is still being read. Try again when that has failed."
