"""Every process logs to standard error, whether or not DEBUG is on."""

import os
from typing import Any

from billing_project.launcher.errors import LaunchError

LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")


def logging_settings() -> dict[str, Any]:
    level = (os.environ.get("DUEBOOK_LOG_LEVEL") or "WARNING").upper()
    if level not in LEVELS:
        raise LaunchError(f"DUEBOOK_LOG_LEVEL is {level!r}. Set it to one of {', '.join(LEVELS)}.")
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"line": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
        "root": {"handlers": ["stderr"], "level": level},
        # Django's own handlers print only with DEBUG on, and otherwise mail errors to nobody.
        "loggers": {"django": {"handlers": [], "level": level}},
    }
