"""Telling whether two names, met at different doors, are one person's."""

from django.contrib.auth.models import User

from accounts.models import ApiKey
from core.stamp import Stamp


def behind(stamp: Stamp, *, credential: str = "", helped_by: str = "") -> list[str]:
    """Return everyone who has a hand in a request. Whoever made an API key has seen it, and so may be its caller.

    `helped_by` is someone's `Stamp.by`.
    """
    kind, _, id = credential.partition(" ")
    makers = ApiKey.objects.filter(id=id).values_list("created_by", flat=True) if kind == "key" else []
    names = [stamp.actor, credential, *(by.rpartition(" (")[0] for by in [*makers, helped_by])]
    return sorted({name.lower() for name in names if name})


def names_of(username: str) -> set[str]:
    """An identity provider may know a user by their email address."""
    addresses = User.objects.filter(username=username).exclude(email="").values_list("email", flat=True)
    return {name.lower() for name in [username, *addresses]}
