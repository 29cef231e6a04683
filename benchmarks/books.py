"""Large books, made quickly."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import UUID

from django.db import connection, transaction
from django.db.backends.utils import CursorWrapper
from django.db.models import Model

from accounts.models import Dealer, Subscription
from accounts.services.sources import create_source
from core.calendar import Month, start_of
from core.context import Context, EntryPoint
from core.db.bulk import copy_rows
from core.ids import new_id
from pricing.kinds import PriceType
from products.resellers.models import Reseller
from products.resellers.services.prices import add_price
from products.resellers.services.resellers import create_reseller

APRIL, MAY = Month.of(date(2026, 4, 1)), Month.of(date(2026, 5, 1))
CONTEXT = Context(actor="Benchmark", entry_point=EntryPoint.COMMAND, at=datetime(2026, 5, 1, tzinfo=UTC))


def reseller_at_month_end(*, dealers: int) -> Reseller:
    return resellers_at_month_end(1, dealers=dealers)[0]


def resellers_at_month_end(count: int, *, dealers: int, last_dealers: int = 0, month: Month = APRIL) -> list[Reseller]:
    """Each dealer owes five lines when the month is over: a base, three sources, and usage from every day of it."""
    sources = [None, *(create_source(name=f"Source {number}", context=CONTEXT).id for number in range(3))]
    resellers = [_priced_reseller(f"Benchmark Motors {n}", sources, since=month) for n in range(1, count + 1)]
    day, ids = month.first_day, [reseller.id for reseller in resellers]
    # Dealers join over the years, so one reseller's rows lie scattered among the others'.
    rows = [
        Dealer(account_id=id, name=f"Dealer {number}", onboarded_on=day, billed_through=month, **CONTEXT.created)
        for number in range(max(dealers, last_dealers))
        for id in (ids if number < dealers else ids[-1:])
    ]
    alike = {"starts_on": day, "changed_on": day, **CONTEXT.created}
    alike |= {"ends_with_parent": False, "is_end_announced": False}
    with _past_triggers():
        Dealer.objects.bulk_create(rows, batch_size=1000)
        copy_rows(
            Subscription,
            ["id", "account_id", "dealer_id", "source_id", *alike],
            ((new_id(), dealer.account_id, dealer.id, id, *alike.values()) for dealer in rows for id in sources),
        )
    use_every_day(month, account_ids=ids)
    return resellers


def _priced_reseller(name: str, sources: list[UUID | None], *, since: Month) -> Reseller:
    reseller = create_reseller(name=name, context=CONTEXT)
    prices = [(PriceType.PER_RECORD, None, "0.0125"), *((PriceType.SUBSCRIPTION, id, "29.99") for id in sources)]
    start = start_of(since.first_day)
    for type, id, amount in prices:
        add_price(
            account_id=reseller.id, type=type, source_id=id, amount=Decimal(amount), starts_at=start, context=CONTEXT
        )
    return reseller


def use_every_day(month: Month, *, account_ids: list[UUID]) -> None:
    """Write the sums of 101 records on the 1st, 102 on the 2nd, and so on. Runs never read the rows beneath."""
    records = json.dumps({day.day: 100 + day.day for day in month.days()})
    with _past_triggers() as cursor:
        cursor.execute(
            """
            INSERT INTO usage_monthlyusage (account_id, dealer_id, month, records)
            SELECT account_id, id, %(month)s, %(records)s FROM accounts_dealer WHERE account_id = ANY (%(ids)s)
            """,
            {"month": month.first_day, "records": records, "ids": account_ids},
        )


@contextmanager
def _past_triggers() -> Iterator[CursorWrapper]:
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        yield cursor


def keep_the_books(name: str) -> None:
    _copy_database("duebook", name)


def go_back_to(name: str) -> None:
    _copy_database(name, "duebook")


def _copy_database(source: str, target: str) -> None:
    """`file_copy` ends with a checkpoint, so no later commit waits for the copy to reach the disk."""
    connection.close()
    with connection._nodb_cursor() as cursor:
        cursor.execute(f"DROP DATABASE IF EXISTS {target} WITH (FORCE)")
        cursor.execute(f"CREATE DATABASE {target} TEMPLATE {source} STRATEGY file_copy")


def multiply(model: type[Model], copies: int, *, where: str = "true", **changed: str) -> None:
    """Copy every row of a table, past its triggers. `changed` gives columns as SQL, in which `n` counts the copies."""
    columns = [str(field.column) for field in model._meta.local_concrete_fields if not field.generated]
    values = ", ".join(changed.get(column, f'"{column}"') for column in columns)
    names, table = ", ".join(f'"{column}"' for column in columns), model._meta.db_table
    with _past_triggers() as cursor:
        rows = f"SELECT {values} FROM generate_series(1, {copies}) n, {table} WHERE {where}"
        cursor.execute(f"INSERT INTO {table} ({names}) {rows}")


@contextmanager
def indexed_afterwards(*models: type[Model]) -> Iterator[None]:
    """Building an index at once is several times quicker than row by row."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid) FROM pg_index "
            "WHERE indrelid = ANY (%s::regclass[]) AND indexrelid NOT IN (SELECT conindid FROM pg_constraint)",
            [[model._meta.db_table for model in models]],
        )
        indexes = cursor.fetchall()
        for name, _ in indexes:
            cursor.execute(f"DROP INDEX {name}")
        yield
        for _, definition in indexes:
            cursor.execute(definition)


def copy_of(column: str) -> str:
    """The id that the nth copy of a row has."""
    return f"md5({column}::text || n)::uuid"


def analyze() -> None:
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
