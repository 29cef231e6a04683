"""Creating, renaming, retiring and looking up sources."""

from collections.abc import Collection, Iterable, Mapping
from uuid import UUID

from accounts.models import Source
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Refused
from core.ids import new_id


@service
def create_source(*, id: UUID | None = None, name: str, context: Context) -> Source:
    repeat = find_repeat(Source, id, {"name": name})
    return repeat or Source.objects.create(id=id or new_id(), name=name, **context.created)


@service
def create_sources(*, names: Mapping[UUID, str], context: Context) -> None:
    Source.objects.bulk_create(Source(id=id, name=name, **context.created) for id, name in names.items())


@service
def rename_source(*, source_id: UUID, name: str, context: Context) -> None:
    Source.objects.filter(id=source_id).update(name=name)


@service
def set_source_retired(*, source_id: UUID, is_retired: bool, context: Context) -> None:
    """A retired source takes no new subscriptions. Those that it has go on."""
    Source.objects.filter(id=source_id).exclude(is_retired=is_retired).update(is_retired=is_retired)


def check_not_retired(sources: Iterable[Source], *, field: str) -> None:
    for source in sources:
        if source.is_retired:
            message = f"{source} is retired, and takes no new subscriptions. Choose another, or reactivate it first."
            raise Refused(message, field=field, code="SOURCE_RETIRED")


def get_sources(ids: Collection[UUID], *, field: str) -> list[Source]:
    """Return the sources in the order given, or refuse the first unknown one."""
    return pick_sources(ids, Source.objects.in_bulk(ids), field=field)


def pick_sources(ids: Collection[UUID], found: Mapping[UUID, Source], *, field: str) -> list[Source]:
    for id in ids:
        if id not in found:
            raise Refused(f"There is no source with the id {id}. Create the source first.", field=field)
    return [found[id] for id in ids]
