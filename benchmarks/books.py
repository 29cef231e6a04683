"""Large books, made quickly."""

from datetime import UTC, date, datetime
from decimal import Decimal

from django.db import connection, transaction
from django.db.models import Model

from accounts.models import Dealer, Subscription
from accounts.services.sources import create_source
from core.calendar import Month
from core.stamp import Door, Stamp
from pricing.kinds import PriceType
from products.resellers.models import Reseller
from products.resellers.services.prices import add_price
from products.resellers.services.resellers import create_reseller
from usage.models import DailyUsage

APRIL, MAY = Month.of(date(2026, 4, 1)), Month.of(date(2026, 5, 1))
STAMP = Stamp(actor="Benchmark", door=Door.COMMAND, at=datetime(2026, 5, 1, tzinfo=UTC))


def reseller_at_month_end(*, dealers: int) -> Reseller:
    """Each dealer owes five lines on 1 May: a base, three sources, and usage from every day of April."""
    reseller = create_reseller(name="Benchmark Motors", stamp=STAMP)
    sources = [None, *(create_source(name=f"Source {number}", stamp=STAMP).id for number in range(3))]
    since = datetime(2026, 1, 1, tzinfo=UTC)
    for type, source_id in [(PriceType.PER_RECORD, None), *((PriceType.SUBSCRIPTION, each) for each in sources)]:
        amount = Decimal("0.0125" if type == PriceType.PER_RECORD else "29.99")
        add_price(account_id=reseller.id, type=type, source_id=source_id, amount=amount, starts_at=since, stamp=STAMP)

    day = APRIL.first_day
    rows = Dealer.objects.bulk_create(
        Dealer(account=reseller, name=f"Dealer {number}", onboarded_on=day, billed_through=APRIL, **STAMP.created)
        for number in range(dealers)
    )
    Subscription.objects.bulk_create(
        Subscription(
            account=reseller,
            dealer=dealer,
            source_id=id,
            starts_on=day,
            changed_on=day,
            next_month=MAY,
            **STAMP.created,
        )
        for dealer in rows
        for id in sources
    )
    DailyUsage.objects.bulk_create(
        DailyUsage(account=reseller, dealer=dealer, day=day, quantity=100 + day.day)
        for dealer in rows
        for day in APRIL.days()
    )
    return reseller


def multiply(model: type[Model], copies: int, *, where: str = "true", **changed: str) -> None:
    """Copy every row of a table, past its triggers. `changed` gives columns as SQL, in which `n` counts the copies."""
    columns = [str(field.column) for field in model._meta.local_concrete_fields]
    values = ", ".join(changed.get(column, f'"{column}"') for column in columns)
    names, table = ", ".join(f'"{column}"' for column in columns), model._meta.db_table
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        rows = f"SELECT {values} FROM generate_series(1, {copies}) n, {table} WHERE {where}"
        cursor.execute(f"INSERT INTO {table} ({names}) {rows}")


def copy_of(column: str) -> str:
    """The id that the nth copy of a row has."""
    return f"md5({column}::text || n)::uuid"


def analyze() -> None:
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
