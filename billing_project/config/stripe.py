"""Checking Stripe's settings at startup. No message repeats a value, which may be a secret in the wrong place."""

import os
import re

from django.core.exceptions import ImproperlyConfigured


def stripe_secret(name: str, *, starts: tuple[str, ...]) -> str:
    secret = os.environ.get(name, "").strip()
    if secret and not (secret.startswith(starts) and re.fullmatch("[!-~]+", secret)):
        raise ImproperlyConfigured(f"{name} must start with {' or '.join(starts)}, and have no spaces.")
    return secret


def stripe_address(text: str) -> str:
    """Each call carries the secret key, so plain HTTP is only for this machine."""
    address = text.strip().removesuffix("/") or "https://api.stripe.com"
    if not re.fullmatch(r"(https://[A-Za-z0-9.-]+|http://(localhost|127\.0\.0\.1|\[::1\]))(:[0-9]{1,5})?", address):
        raise ImproperlyConfigured("DUEBOOK_STRIPE_API_BASE must be like https://host or http://127.0.0.1:8420.")
    return address
