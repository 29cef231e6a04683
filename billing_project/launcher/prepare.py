"""Brings the database up to date before `serve` takes requests."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib.auth import get_user_model
from django.core.management import CommandError, call_command
from django.core.management.commands import migrate
from django.db import OperationalError, connection
from django.db.models import Q

from billing_project.launcher.errors import LaunchError

ADMINISTRATOR = "admin"


def prepare_database(*, demo: bool) -> None:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise LaunchError(f"Cannot reach the database. Check DATABASE_URL.\n{error}") from error
    if connection.pg_version < 150000:  # type: ignore[attr-defined]
        raise LaunchError("The server that DATABASE_URL names is too old. Duebook needs PostgreSQL 15 or later.")
    with _startup_lock():
        # The demo uses Django's own `migrate`, which skips the check for lost books.
        call_command(migrate.Command() if demo else "migrate", interactive=False, verbosity=0)
        if demo:
            try:
                call_command("load_demo")
            except CommandError as error:
                raise LaunchError(f"The demo was not loaded: {error}") from error


def create_first_administrator() -> str | None:
    """Return the new administrator's password, or None if there is an administrator already."""
    users = get_user_model().objects
    with _startup_lock():
        if users.filter(Q(is_superuser=True) | Q(username=ADMINISTRATOR)).exists():
            return None
        password = secrets.token_urlsafe(15)
        users.create_superuser(ADMINISTRATOR, email="", password=password)
        return password


def demo_portal_link() -> str | None:
    """Return a login link for the demo's reseller with self-service, if it still has one."""
    from accounts.models import RESELLER, Account  # Django is not set up when this module is imported.
    from core.context import Context
    from portal.links import url_of
    from portal.services.create_link import create_link

    with _startup_lock():
        reseller = Account.objects.filter(kind=RESELLER, self_service=True).order_by("created_at", "id").first()
        return url_of(create_link(account_id=reseller.id, context=Context.of_command())) if reseller else None


@contextmanager
def _startup_lock() -> Iterator[None]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(hashtextextended('duebook serve', 0))")
    try:
        yield
    finally:
        connection.close()  # This frees the lock, and `serve` keeps no idle connection.
