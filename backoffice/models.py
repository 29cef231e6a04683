from datetime import timedelta

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django_celery_beat.models import PeriodicTask
from django_otp.plugins.otp_totp.models import TOTPDevice

from accounts.models import Account, InAccountCurrency
from core.db.fields import AmountField, BaseModel, ExactJSONField
from core.encryption import decrypt


class ImportState(models.TextChoices):
    PREVIEWING = "Previewing"
    ASKING = "Needs an answer"
    READY = "Ready to confirm"
    IMPORTING = "Importing"
    SENT_FOR_APPROVAL = "Sent for approval"  # The approval request has the decision.
    IMPORTED = "Imported"
    REFUSED = "Refused"
    FAILED = "Failed"


class Import(BaseModel):
    """An imported file: its progress, and afterwards its result."""

    OPERATION = "file.import"  # Its name in an approval request.
    FETCHED = "DUEBOOK_RATES_URL"  # The file name of the daily download of exchange rates.
    UNDER_WAY = (ImportState.PREVIEWING, ImportState.IMPORTING)
    NO_COUNTS = {"created_count": None, "unchanged_count": None, "error_count": None}

    kind = models.TextField()
    file_name = models.TextField()
    stored_as = models.TextField(default="", help_text="Its name in storage. Only an upload has one.")
    size = models.PositiveBigIntegerField(null=True)
    options = models.JSONField(default=dict, help_text="How to read what the file leaves open.")
    state = models.TextField(choices=ImportState)

    asked_by = models.TextField(default="", help_text="The user in whose name the work under way is done.")
    queued_at = models.DateTimeField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    rows_done = models.PositiveIntegerField(default=0)
    rows_in_all = models.PositiveIntegerField(default=0)

    report = models.JSONField(default=dict, help_text="What the page shows, in words.")
    created_count = models.PositiveIntegerField(null=True)
    unchanged_count = models.PositiveIntegerField(null=True)
    error_count = models.PositiveIntegerField(null=True)
    confirmed_by = models.TextField(default="")
    imported_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.file_name

    @property
    def updates(self) -> bool:
        return bool(self.options.get("update"))

    @property
    def is_under_way(self) -> bool:
        return self.state in self.UNDER_WAY


class Verification(BaseModel):
    """What one check of the books found."""

    MOST_KEPT = 1000

    is_for_all = models.BooleanField("all accounts")
    account_count = models.PositiveIntegerField()
    difference_count = models.PositiveIntegerField()
    differences = models.JSONField(help_text="The first thousand, in words.")
    failed_account_ids = models.JSONField(help_text="The next night checks these again.")

    def __str__(self) -> str:
        return f"Verification of {self.created_at:%Y-%m-%d %H:%M}"

    @staticmethod
    def latest() -> "Verification | None":
        return Verification.objects.order_by("-created_at", "-id").first()


class Flag(models.TextChoices):
    """Why to review an account before the run, most serious first."""

    FAILS = "Would fail"
    MISSING_PRICE = "Missing price"
    TOO_LARGE = "Too large"
    HELD = "On hold"
    USAGE_STOPPED = "Usage stopped"
    VANISHED = "Nothing this time"
    LARGE_CHANGE = "Large change"
    NEW = "New"


class Forecast(models.Model):
    """The stored preview of a billing day's run. It is a cache: each refresh replaces its lines."""

    day = models.DateField(primary_key=True)
    asked_at = models.DateTimeField(null=True, help_text="When a user last asked for a refresh.")
    made_at = models.DateTimeField(null=True, help_text="When the making of its lines began.")
    duration = models.DurationField(default=timedelta, help_text="How long the making of its lines took.")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Preview of the run of {self.day}"

    @property
    def is_awaited(self) -> bool:
        return self.asked_at is not None and (self.made_at is None or self.made_at < self.asked_at)


class ForecastLine(InAccountCurrency, models.Model):
    """What the run would bill one account, beside what it was billed a month before."""

    forecast = models.ForeignKey(Forecast, models.CASCADE, related_name="lines", db_index=False)
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    invoice_count = models.PositiveIntegerField(default=0)
    total = AmountField(default=0)
    last_total = AmountField(max_digits=40, default=0)  # It adds up several runs.
    flags = ArrayField(models.TextField(choices=Flag), default=list)
    notes = ArrayField(models.TextField(), default=list)
    rank = models.PositiveSmallIntegerField(help_text="The place of its gravest flag.")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["forecast", "account"], name="forecast_has_account_once")]

    def __str__(self) -> str:
        return f"{self.account} on {self.forecast_id}"


class StoredMrr(models.Model):
    """The home page's recurring revenue, for books too large to work it out in a request. It is a cache of one row."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    made_at = models.DateTimeField()
    figures = ExactJSONField(help_text="By currency, a row for each month: its name, then the fields of an `Mrr`.")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Recurring revenue at {self.made_at:%Y-%m-%d %H:%M}"


class Process(models.TextChoices):
    SCHEDULER = "Scheduler"
    WORKER = "Worker"


class Heartbeat(models.Model):
    """When the scheduler, or any one worker, last said that it was running."""

    process = models.TextField(primary_key=True, choices=Process)
    heard_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.process


class InstalledJob(models.Model):
    """A built-in job as it was last installed, so that the scheduler can tell what finance has changed since."""

    name = models.TextField(primary_key=True, help_text="Its name in Duebook's schedule. Finance may rename the job.")
    job = models.OneToOneField(PeriodicTask, models.SET_NULL, null=True, related_name="+")
    times = models.TextField(help_text="When Duebook's schedule had it run, at the last start.")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class Authenticator(TOTPDevice):
    """A stored device. Its `key` is encrypted, so django-otp's own class cannot check a code against it."""

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def bin_key(self) -> bytes:
        reset = "an administrator resets your two-step login, under Users or with duebook reset_totp"
        return bytes.fromhex(decrypt(self.key, what="The secret of your two-step login", otherwise=reset))
