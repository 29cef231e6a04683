"""Django's settings, read from the environment. docs/operators/settings.md lists every variable."""

from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured
from django.http.request import split_domain_port
from django.templatetags.static import static
from django.urls import reverse_lazy

from billing_project.config.amqp import exchanges, message_format
from billing_project.config.cors import cors_origins
from billing_project.config.database import database_folder, database_settings
from billing_project.config.logs import logging_settings
from billing_project.config.mail import mail_sender, mail_server, public_url, reminder_days
from billing_project.config.security import *  # noqa: F403
from billing_project.config.server_urls import amqp_url, check_redis_url, nats_url, rates_url
from billing_project.config.storage import file_storage
from billing_project.config.stripe import stripe_address, stripe_secret
from billing_project.config.variables import number
from billing_project.launcher.data_folder import data_folder, secret_key
from core.workers.queue import LONG_TASK_SECONDS

django_stubs_ext.monkeypatch()
env = environ.Env()

PROJECT_DIR = Path(__file__).resolve().parent

DEBUG = env.bool("DUEBOOK_DEBUG", default=False)
SECRET_KEY = secret_key()
ALLOWED_HOSTS = env.list("DUEBOOK_ALLOWED_HOSTS", default=["localhost", "127.0.0.1", "[::1]"])
DUEBOOK_PUBLIC_URL = public_url(env.str("DUEBOOK_PUBLIC_URL", default=""))
CSRF_TRUSTED_ORIGINS = env.list("DUEBOOK_CSRF_TRUSTED_ORIGINS", default=[])
if DUEBOOK_PUBLIC_URL:
    CSRF_TRUSTED_ORIGINS.append(DUEBOOK_PUBLIC_URL)
    ALLOWED_HOSTS.append(split_domain_port(urlsplit(DUEBOOK_PUBLIC_URL).netloc)[0])
CORS_ALLOWED_ORIGINS = cors_origins(env.str("DUEBOOK_CORS_ORIGINS", default=""))
CORS_ALLOW_HEADERS = ["authorization", "content-type", "idempotency-key", "traceparent", "tracestate"]
CORS_EXPOSE_HEADERS = ["Content-Disposition", "Retry-After"]

DATABASES = {"default": database_settings()}
DATABASE_FOLDER = database_folder()
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

LOGGING = logging_settings()

TIME_ZONE = "UTC"
USE_TZ = True
USE_I18N = True  # For what customers read. The admin and the API activate no language, and stay in English.
LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("de", "German"), ("fr", "French")]
LOCALE_PATHS = [Path(__file__).parent / "locale"]

INSTALLED_APPS = [
    "unfold",
    "unfold.contrib.filters",
    "unfold.contrib.forms",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_celery_beat",
    "django_otp",
    "django_otp.plugins.otp_static",
    "django_otp.plugins.otp_totp",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "pgtrigger",
    "billing_project",
    "core",
    "events",
    "accounts",
    "approvals",
    "ledger",
    "pricing",
    "usage",
    "invoicing",
    "payments",
    "products.resellers",
    "products.ads",
    "products.messaging",
    "products.policies",
    "products.tokens",
    "accounting",
    "backoffice",
    "portal",
    "audit",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "core.middleware.ignore_trailing_slash",
    "core.api.cors.ApiCorsMiddleware",
    "core.middleware.LimitLockWaits",
    "portal.middleware.PortalMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "backoffice.login.gate.require_code",
    "audit.recording.act_as_user",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "billing_project.urls"
APPEND_SLASH = False

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [PROJECT_DIR.parent / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    },
]

# Static files are served from the installed packages, so there is no collectstatic step to forget.
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

STORAGES = {
    "default": file_storage(env.ENVIRON, folder=data_folder() / "files"),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

UNFOLD = {
    "SITE_TITLE": "Duebook",
    "SITE_HEADER": "Duebook",
    "SITE_SYMBOL": "menu_book",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": lambda request: static("duebook/icon.svg")}],
    "SITE_URL": None,
    "STYLES": [lambda request: static("duebook/admin.css"), lambda request: static("duebook/month.css")],
    "DASHBOARD_CALLBACK": "backoffice.dashboard.page.fill_home_page",
    "ACCOUNT": {
        "navigation": [
            {"title": "Change password", "link": reverse_lazy("admin:password_change")},
            {"title": "Two-step login", "link": reverse_lazy("two-step")},
        ]
    },
    "SIDEBAR": {"navigation": "backoffice.sidebar.navigation"},
}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["accounts.authentication.BearerAuthentication"],
    # No caller is a user, so this denies by default.
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["core.api.rendering.ExactJSONRenderer"],
    "DEFAULT_PARSER_CLASSES": [],  # `operation` reads the body.
    "DEFAULT_SCHEMA_CLASS": "core.api.schema.Schema",
    "EXCEPTION_HANDLER": "core.api.errors.error_response",
    "UNAUTHENTICATED_USER": None,
}

SPECTACULAR_SETTINGS = {
    "TITLE": "Duebook",
    "DESCRIPTION": (
        "Send `Authorization: Bearer <token>`. Money is an exact JSON number, and time is UTC. Names are read in any "
        "case, with or without underscores. An unknown one is a 400, except in an event or in the rows of a batch. "
        "The schema's `x-webhooks` describes what Duebook sends to your endpoints."
    ),
    "VERSION": "1",
    "SERVE_AUTHENTICATION": [],
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
    "COMPONENT_SPLIT_PATCH": False,
    "POSTPROCESSING_HOOKS": ["events.webhooks.schema.describe_webhooks"],
}

DUEBOOK_CURRENCY = env.str("DUEBOOK_CURRENCY", default="USD").upper()
DUEBOOK_RATES_URL = rates_url(env.str("DUEBOOK_RATES_URL", default=""))
DUEBOOK_BILLING_HOUR = number("DUEBOOK_BILLING_HOUR", default=0, least=0, most=23, unit="an hour")

DUEBOOK_CLIENT_TIMEOUT = number("DUEBOOK_CLIENT_TIMEOUT", default=120, least=1, unit="whole seconds")
DUEBOOK_CALLS_PER_MINUTE = number("DUEBOOK_CALLS_PER_MINUTE", default=600, least=0, unit="a count")
DUEBOOK_FILES_PER_MINUTE = number("DUEBOOK_FILES_PER_MINUTE", default=60, least=0, unit="a count")
DUEBOOK_LOCK_WAIT = number("DUEBOOK_LOCK_WAIT", default=3.0, least=0.001, most=600, unit="seconds")
DUEBOOK_TASK_TIME_LIMIT = number(
    "DUEBOOK_TASK_TIME_LIMIT", default=1200, least=1, most=LONG_TASK_SECONDS, unit="whole seconds"
)
DUEBOOK_DOWNLOAD_WAIT = number("DUEBOOK_DOWNLOAD_WAIT", default=25.0, least=0, unit="seconds")
DUEBOOK_LOW_DISK_MB = number("DUEBOOK_LOW_DISK_MB", default=2048, least=0, unit="whole megabytes")

DUEBOOK_ALIVE_FILE = env.str("DUEBOOK_ALIVE_FILE", default="")

check_redis_url(env.ENVIRON.get("REDIS_URL", ""))
NATS_URL = nats_url(env.str("NATS_URL", default=""))
AMQP_URL = amqp_url(env.ENVIRON.get("AMQP_URL", ""))
DUEBOOK_AMQP_CONSUME = exchanges("DUEBOOK_AMQP_CONSUME")
DUEBOOK_AMQP_PUBLISH = exchanges("DUEBOOK_AMQP_PUBLISH")
DUEBOOK_AMQP_FORMAT = message_format("DUEBOOK_AMQP_FORMAT")

MAIL_SERVER = mail_server(env.str("EMAIL_URL", default=""))
MAIL_FOLDER = data_folder() / "mail"
DUEBOOK_MAIL_FROM = mail_sender(env.str("DUEBOOK_MAIL_FROM", default=""))
DUEBOOK_REMINDER_DAYS = reminder_days(env.str("DUEBOOK_REMINDER_DAYS", default="7,14,30"))

DUEBOOK_WEBHOOKS_ALLOW_PRIVATE = env.bool("DUEBOOK_WEBHOOKS_ALLOW_PRIVATE", default=False)
DUEBOOK_WEBHOOKS_TIMEOUT = number("DUEBOOK_WEBHOOKS_TIMEOUT", default=15.0, least=0.001, most=30, unit="seconds")

DUEBOOK_STRIPE_SECRET_KEY = stripe_secret("DUEBOOK_STRIPE_SECRET_KEY", starts=("sk_", "rk_"))
DUEBOOK_STRIPE_WEBHOOK_SECRET = stripe_secret("DUEBOOK_STRIPE_WEBHOOK_SECRET", starts=("whsec_",))
DUEBOOK_STRIPE_API_BASE = stripe_address(env.str("DUEBOOK_STRIPE_API_BASE", default=""))
DUEBOOK_STRIPE_TIMEOUT = number("DUEBOOK_STRIPE_TIMEOUT", default=5.0, least=0.001, most=30, unit="seconds")

DUEBOOK_JWT_JWKS_URL = env.str("DUEBOOK_JWT_JWKS_URL", default="")
DUEBOOK_JWT_KEY = env.str("DUEBOOK_JWT_KEY", default="", multiline=True)
DUEBOOK_JWT_ISSUER = env.str("DUEBOOK_JWT_ISSUER", default="")
DUEBOOK_JWT_AUDIENCE = env.str("DUEBOOK_JWT_AUDIENCE", default="")
DUEBOOK_JWT_ALGORITHMS = env.list("DUEBOOK_JWT_ALGORITHMS", cast=str.strip, default=["RS256", "ES256"])
DUEBOOK_JWT_ACCOUNT_CLAIM = env.str("DUEBOOK_JWT_ACCOUNT_CLAIM", default="account_id")
if (DUEBOOK_JWT_JWKS_URL or DUEBOOK_JWT_KEY) and not (DUEBOOK_JWT_ISSUER and DUEBOOK_JWT_AUDIENCE):
    raise ImproperlyConfigured("To accept JWTs, also set DUEBOOK_JWT_ISSUER and DUEBOOK_JWT_AUDIENCE.")
