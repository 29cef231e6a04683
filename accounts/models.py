from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any
from uuid import UUID

from django.db import models
from django.db.models import F, Q

from accounts.parties import MOST_TAXES, Addressed, EInvoiceFormat, Tax, TaxTreatment
from core.calendar import ONE_DAY
from core.db.fields import BaseModel, ExactJSONField, MonthField, searchable, sum_of_parts
from core.db.triggers import fixed, never_deleted, refuse_update
from core.money import Currency

RESELLER = "reseller"  # The kind of account that has dealers.


class Account(Addressed, BaseModel):
    """A customer of any product. `kind` names the product, which keeps its own fields in its own table."""

    kind = models.CharField(max_length=20, editable=False)
    external_id = models.CharField(
        max_length=100, blank=True, db_default="", help_text="The id that its sender gave it."
    )
    name = models.CharField(max_length=200)
    currency_code = models.CharField("currency", max_length=3)
    email = models.CharField(max_length=1000, blank=True, help_text="Separate several addresses with commas.")
    address = models.TextField(blank=True)
    tax_id = models.CharField("tax ID", max_length=100, blank=True)
    payment_terms_days = models.PositiveSmallIntegerField("payment terms (days)", default=30)
    tax_rate = models.DecimalField("tax rate (%)", max_digits=7, decimal_places=4, null=True, blank=True)
    tax_name = models.CharField(max_length=160, blank=True, help_text="Such as VAT.")
    # With several taxes: the name and rate of each. The two fields above then hold their sum and their joined names.
    tax_parts = ExactJSONField("taxes", null=True, blank=True, editable=False)
    tax_note = models.TextField(blank=True, help_text="Printed on invoices, such as a reverse-charge notice.")
    tax_treatment = models.CharField(
        max_length=20, choices=TaxTreatment, default=TaxTreatment.STANDARD.value, db_default=TaxTreatment.STANDARD.value
    )
    language = models.CharField(max_length=10, default="en", db_default="en", help_text="Of its documents and mail.")
    buyer_reference = models.CharField(
        max_length=200, blank=True, default="", db_default="", help_text="A purchase order, or a routing id."
    )
    e_invoice_format = models.CharField(
        "e-invoice format", max_length=20, choices=EInvoiceFormat, blank=True, default="", db_default=""
    )
    gets_reminders = models.BooleanField("send reminders", default=True)
    self_service = models.BooleanField(
        "self-service",
        default=False,
        db_default=False,
        help_text="In the portal, it can change its dealers and details.",
    )
    billing_hold = models.BooleanField(default=False, help_text="Runs skip this account until the hold is released.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["external_id", "kind"], condition=~Q(external_id=""), name="account_named_once"
            ),
            models.CheckConstraint(condition=~Q(kind=""), name="account_has_a_kind"),  # Or no run would bill it.
            models.CheckConstraint(
                condition=Q(tax_parts__isnull=True)
                | Q(tax_rate__isnull=False, tax_rate=sum_of_parts("tax_parts", "rate", most=MOST_TAXES)),
                name="account_taxes_add_up",
            ),
        ]
        indexes = [
            models.Index(fields=["kind", "name"], name="account_by_name"),
            searchable("name", "external_id", name="account_search"),
        ]
        triggers = [*never_deleted(), fixed("id")]

    def __str__(self) -> str:
        return self.name

    @property
    def currency(self) -> Currency:
        return Currency(self.currency_code)

    @property
    def taxes(self) -> list[Tax]:
        """Change them with `set_taxes`."""
        if self.tax_parts:
            return [Tax(part["name"], Decimal(part["rate"])) for part in self.tax_parts]
        return [] if self.tax_rate is None else [Tax(self.tax_name, self.tax_rate)]

    @property
    def charged_taxes(self) -> list[Tax]:
        """Only the standard treatment charges tax, whatever rates the account has."""
        return self.taxes if self.tax_treatment == TaxTreatment.STANDARD else []

    @property
    def printed_external_id(self) -> str:
        """A reseller's external id is a customer number. In other products, it is a key that programs use."""
        return self.external_id if self.kind == RESELLER else ""


class InAccountCurrency:
    """For a model whose amounts are in the currency of its `account`."""

    account: Any

    @property
    def currency(self) -> Currency:
        return self.account.currency


class Source(BaseModel):
    """Somewhere that a dealer's records come from. All resellers share one catalogue, each at its own prices."""

    name = models.CharField(max_length=200)
    is_retired = models.BooleanField(
        "retired", default=False, db_default=False, help_text="No dealer can add it. Those that have it keep it."
    )

    class Meta:
        triggers = [fixed("id")]

    def __str__(self) -> str:
        return self.name


class Dealer(BaseModel):
    """A reseller's customer. Its subscriptions say when it is in service."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="dealers", verbose_name="reseller")
    external_id = models.CharField(
        max_length=100, blank=True, default="", db_default="", help_text="Its number in another system."
    )
    name = models.CharField(max_length=200)
    onboarded_on = models.DateField()
    trial_ends_on = models.DateField(null=True, blank=True, help_text="Every day through this one is free.")
    predecessor = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="successor", help_text="Itself, before it moved."
    )
    original = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        db_index=False,
        help_text="Once it has moved: its first record. All its records name it, even that of a move which was undone.",
    )
    first_month = MonthField(null=True, blank=True, help_text="After a move: the month in which it first paid.")
    billed_through = MonthField(null=True, blank=True)
    usage_billed_through = MonthField(null=True, blank=True)
    is_setup_exempt = models.BooleanField(
        db_default=False, default=False, help_text="It pays no setup fee, whatever the price."
    )
    cancelled_at = models.DateTimeField(null=True, blank=True, help_text="Added in error: it counts as never started.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["external_id"], condition=~Q(external_id=""), name="dealer_named_once")
        ]
        indexes = [
            searchable("name", "external_id", name="dealer_search"),
            models.Index(fields=["original"], condition=Q(original__isnull=False), name="dealer_moved"),
        ]
        triggers = [
            *never_deleted(),
            fixed("id"),
            refuse_update("keeps_its_account", when="OLD.account_id <> NEW.account_id"),
        ]

    def __str__(self) -> str:
        return self.name

    @cached_property
    def latest(self) -> dict[UUID | None, "Subscription"]:
        """Its latest subscription to each source, and its latest base under None. Prefetch `subscriptions__source`.

        A cancelled one is returned only if there is no other.
        """
        in_order = sorted(self.subscriptions.all(), key=lambda each: (not each.is_cancelled, each.starts_on, each.id))
        return {subscription.source_id: subscription for subscription in in_order}

    @property
    def base(self) -> "Subscription":
        return self.latest[None]

    @property
    def sources(self) -> list["Subscription"]:
        return [subscription for subscription in self.latest.values() if subscription.source_id]

    @property
    def periods(self) -> list["Subscription"]:
        """All its subscriptions that are not cancelled, oldest first."""
        found = (each for each in self.subscriptions.all() if not each.is_cancelled)
        return sorted(found, key=lambda each: (each.starts_on, each.id))

    def sources_on(self, day: date) -> list["Subscription"]:
        return [each for each in self.periods if each.source_id and each.starts_on <= day and not each.has_ended(day)]

    @property
    def first_sources(self) -> set[UUID | None]:
        """The ids of the sources that it was onboarded with."""
        first = self.subscriptions.filter(created_at=self.created_at, starts_on=self.onboarded_on)
        return set(first.exclude(source=None).values_list("source_id", flat=True))

    @property
    def first_ends_on(self) -> date | None:
        """The last day of the service that began with its onboarding."""
        first = self.subscriptions.filter(created_at=self.created_at, source=None).order_by("starts_on")
        return first.values_list("ends_on", flat=True).first()


class Subscription(BaseModel):
    """A continuous period of service: a dealer's base subscription if `source` is null, else one of its sources."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    dealer = models.ForeignKey(Dealer, models.PROTECT, related_name="subscriptions")
    source = models.ForeignKey(Source, models.PROTECT, null=True, blank=True, related_name="+")
    starts_on = models.DateField()
    ends_on = models.DateField(null=True, blank=True, help_text="The last day of service.")
    changed_on = models.DateField(help_text="The date of the latest request to start or stop this subscription.")
    ends_with_parent = models.BooleanField(
        default=False, help_text="A source that ends because its dealer does, or a dealer because its reseller does."
    )
    later_own_end = models.DateField(
        null=True, blank=True, help_text="While it ends with its parent: its own end, should the parent carry on."
    )
    stop_on = models.DateField(
        null=True, blank=True, help_text="The day that its own stop is dated. It ends with that day's term or trial."
    )
    is_start_announced = models.BooleanField(default=True, db_default=True)
    announce_stop_on = models.DateField(null=True, blank=True, help_text="Until a stop dated ahead is published.")
    is_end_announced = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(ends_on__gte=F("starts_on") - ONE_DAY), name="subscription_ends_after_start"
            ),
            models.UniqueConstraint(
                fields=["dealer", "source"],
                condition=Q(ends_on=None),
                nulls_distinct=False,
                name="subscription_open_once",
            ),
        ]
        indexes = [
            models.Index(
                fields=["ends_on"],
                condition=Q(ends_on__isnull=False, is_end_announced=False),
                name="subscription_end_unannounced",
            ),
            models.Index(fields=["starts_on"], condition=Q(is_start_announced=False), name="subscription_start_ahead"),
            models.Index(
                fields=["announce_stop_on"], condition=Q(announce_stop_on__isnull=False), name="subscription_stop_ahead"
            ),
        ]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"{self.dealer}: {self.source or 'base subscription'}"

    @property
    def own_end(self) -> date | None:
        """Its end date, unless it only ends because its parent does."""
        return None if self.ends_with_parent else self.ends_on

    @property
    def is_cancelled(self) -> bool:
        """A subscription added in error ends the day before it starts, so it covers no days."""
        return self.has_ended(self.starts_on)

    @property
    def asked_end(self) -> date | None:
        """The end that it would have if its parent had none."""
        return self.later_own_end if self.ends_with_parent else self.ends_on

    def is_stopped_by(self, ends_on: date, *, stop_on: date) -> bool:
        """Say whether a stop would add nothing: it has an end of its own by then, asked for in that month or before."""
        is_earlier = self.stop_on and stop_on < self.stop_on.replace(day=1)
        return self.asked_end is not None and self.asked_end <= ends_on and not is_earlier

    def has_ended(self, on: date) -> bool:
        return self.ends_on is not None and self.ends_on < on


class ApiKey(BaseModel):
    """A bearer token. Only its hash is stored."""

    name = models.CharField(max_length=200)
    prefix = models.CharField(max_length=12, editable=False, help_text="The key's first characters.")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    scopes = models.JSONField()
    account = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="+", help_text="Binds the key to this account."
    )
    expires_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True, editable=False)

    class Meta:
        verbose_name = "API key"

    def __str__(self) -> str:
        return self.name
