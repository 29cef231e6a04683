"""The real settings, cut off from the caller's environment and data folder."""

import atexit
import os
import shutil
import tempfile

_CALLERS = (
    "DATABASE_URL",
    "REDIS_URL",
    "NATS_URL",
    "AMQP_URL",
    "EMAIL_URL",
    "DUEBOOK_",
    "CELERY_",
    "OTEL_",
    "PG",
    "AWS_",
)

for name in set(os.environ) - {"DUEBOOK_SAMPLE_STATEMENTS"}:  # That one is for a test, and no setting.
    if name.startswith(_CALLERS):
        del os.environ[name]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"  # No test may ask for the machine's own IAM role.

os.environ["DUEBOOK_STRIPE_API_BASE"] = "http://127.0.0.1:0"  # Nothing can listen there: no test reaches Stripe.
os.environ["DUEBOOK_DATA_DIR"] = tempfile.mkdtemp(prefix="duebook-test-")
os.environ["DUEBOOK_LOW_DISK_MB"] = "200"  # Tests expect no warning, on any machine that has room to run them.
atexit.register(shutil.rmtree, os.environ["DUEBOOK_DATA_DIR"], ignore_errors=True)
os.environ["DUEBOOK_LOCK_WAIT"] = "600"  # A test that holds a lock on a busy machine must not run into the limit.

from billing_project.settings import *  # noqa: E402, F403
from billing_project.settings import DATABASES  # noqa: E402

# The whole server is throw-away, so tests use its own database, and the task queue's address stays right.
DATABASES["default"]["TEST"] = {"NAME": DATABASES["default"]["NAME"]}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
