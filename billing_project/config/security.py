"""The settings for logging in and for HTTPS. docs/operators/settings.md says what they do."""

import os
from datetime import timedelta

from django.core.exceptions import ImproperlyConfigured


def _is_on(name: str) -> bool:
    """Refuse a misspelt value. Read as "off", it would silently disable a protection."""
    value = os.environ.get(name, "").strip().lower()
    if value not in {"true", "yes", "on", "1", "false", "no", "off", "0", ""}:
        raise ImproperlyConfigured(f"{name} is true or false, not {value!r}.")
    return value in {"true", "yes", "on", "1"}


DUEBOOK_HTTPS = _is_on("DUEBOOK_HTTPS")
DUEBOOK_PORTAL = _is_on("DUEBOOK_PORTAL")
DUEBOOK_REQUIRE_TOTP = _is_on("DUEBOOK_REQUIRE_TOTP")

DUEBOOK_ENCRYPTION_KEY = os.environ.get("DUEBOOK_ENCRYPTION_KEY", "").strip()
if DUEBOOK_ENCRYPTION_KEY and (len(DUEBOOK_ENCRYPTION_KEY) < 32 or "," in DUEBOOK_ENCRYPTION_KEY):
    raise ImproperlyConfigured("DUEBOOK_ENCRYPTION_KEY is one key of 32 characters or more: try openssl rand -hex 32.")
DUEBOOK_OLD_ENCRYPTION_KEYS = [key.strip() for key in os.environ.get("DUEBOOK_OLD_ENCRYPTION_KEYS", "").split(",")]

SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = DUEBOOK_HTTPS
# These affect the domain's other sites and are slow to undo, so Django's warnings about them are silenced.
SECURE_HSTS_INCLUDE_SUBDOMAINS = _is_on("DUEBOOK_HSTS_SUBDOMAINS")
SECURE_HSTS_PRELOAD = _is_on("DUEBOOK_HSTS_PRELOAD")
SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
if SECURE_HSTS_PRELOAD and not SECURE_HSTS_INCLUDE_SUBDOMAINS:
    raise ImproperlyConfigured(
        "Browsers preload only a whole domain: DUEBOOK_HSTS_PRELOAD needs DUEBOOK_HSTS_SUBDOMAINS."
    )
SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60 if DUEBOOK_HTTPS else 0
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if DUEBOOK_HTTPS else None
SECURE_REDIRECT_EXEMPT = [r"(^|/)health(/live|/ready)?/?$"]  # Probes do not come through the proxy.

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_REDIRECT_URL = "/admin/"
CSRF_COOKIE_HTTPONLY = True
CSRF_FAILURE_VIEW = "backoffice.login.forbidden.stale_form"

AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
# By address alone, one client would lock out a whole office. By name alone, anyone could lock out the administrator.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_HANDLER = "backoffice.login.lock_out.Handler"
AXES_CLIENT_IP_CALLABLE = "backoffice.login.lock_out.address_of"
AXES_LOCKOUT_CALLABLE = "backoffice.login.forbidden.locked_out"
AXES_SENSITIVE_PARAMETERS = ["code", "csrfmiddlewaretoken"]
AXES_ENABLE_ADMIN = False  # The list of users shows who is locked out.
AXES_VERBOSE = False

OTP_TOTP_ISSUER = "Duebook"
