import time
from itertools import islice
from uuid import RFC_4122, UUID

from core.ids import new_id, new_ids


def test_ids_are_version_7_and_start_with_the_time():
    before = time.time_ns() // 1_000_000
    ids = [*(new_id() for _ in range(500)), *map(UUID, islice(new_ids(), 500)), *map(UUID, islice(new_ids(), 500))]
    after = time.time_ns() // 1_000_000

    assert len(set(ids)) == 1500
    assert {(id.version, id.variant) for id in ids} == {(7, RFC_4122)}
    assert all(before <= id.int >> 80 <= after for id in ids)
