"""Triggers with which PostgreSQL itself protects a table, whatever the Python does."""

from collections.abc import Sequence

import pgtrigger


def never_deleted() -> list[pgtrigger.Trigger]:
    return [
        pgtrigger.Protect(name="no_delete", operation=pgtrigger.Delete),
        pgtrigger.Trigger(
            name="no_truncate",
            when=pgtrigger.Before,
            operation=pgtrigger.Truncate,
            level=pgtrigger.Statement,
            func="RAISE EXCEPTION 'Cannot truncate the % table', TG_TABLE_NAME;",
        ),
    ]


def frozen(*, but: Sequence[str] = ()) -> list[pgtrigger.Trigger]:
    """Refuse to delete a row, or to change any field `but` those named."""
    if not but:
        return [*never_deleted(), pgtrigger.Protect(name="frozen", operation=pgtrigger.Update)]
    return [*never_deleted(), pgtrigger.ReadOnly(name="frozen", exclude=list(but))]


def refuse_update(name: str, *, when: str) -> pgtrigger.Trigger:
    """Refuse an update for which the SQL condition `when`, on OLD and NEW, holds."""
    return pgtrigger.Protect(name=name, operation=pgtrigger.Update, condition=pgtrigger.Condition(when))


def check_at_commit(name: str, *, on: pgtrigger.Operation, broken_if: str, message: str) -> pgtrigger.Trigger:
    """Refuse a transaction that leaves the SQL condition `broken_if` true for a row that it wrote."""
    return pgtrigger.Trigger(
        name=name,
        when=pgtrigger.After,
        operation=on,
        timing=pgtrigger.Deferred,
        func=f"IF {broken_if} THEN RAISE check_violation USING MESSAGE = '{message}'; END IF; RETURN NULL;",
    )
