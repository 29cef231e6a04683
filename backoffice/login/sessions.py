"""Ending a user's sessions."""

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.utils import timezone


def end_sessions(user: User, *, keep: str | None = None) -> None:
    """End all but the session with the key `keep`. Django keeps no index of them by user, so this reads each."""
    unexpired = Session.objects.filter(expire_date__gt=timezone.now()).iterator()
    theirs = {each.pk for each in unexpired if each.get_decoded().get(SESSION_KEY) == str(user.pk)}
    Session.objects.filter(pk__in=theirs - {keep}).delete()
