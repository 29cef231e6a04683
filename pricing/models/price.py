from datetime import datetime
from decimal import Decimal
from typing import cast
from uuid import UUID

from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import DateTimeRangeField
from django.db import models
from django.db.models import F, Func, Q, Value
from django.db.models.functions import Coalesce

from accounts.models import Account, Dealer, Source
from core.db.fields import AmountField, BaseModel
from core.db.triggers import fixed, never_deleted
from core.money import Currency
from pricing.kinds import PriceStatus, PriceType, TierScope, name_of_price
from pricing.layers import PriceKey
from pricing.models.price_list import PriceList
from pricing.tiers import Tier, TierMode, Tiers
from pricing.timeline import Version


class Price(BaseModel):
    """One version of a price, in force from `starts_at` up to, not including, `ends_at`.

    Its owner is a price list, a reseller, or a dealer, whose reseller is then set too.
    """

    account = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="prices", verbose_name="reseller"
    )
    dealer = models.ForeignKey(Dealer, models.PROTECT, null=True, blank=True, related_name="prices")
    price_list = models.ForeignKey(PriceList, models.PROTECT, null=True, blank=True, related_name="prices")
    type = models.CharField(max_length=30, choices=[(type.value, type.value) for type in PriceType])
    source = models.ForeignKey(Source, models.PROTECT, null=True, blank=True, related_name="+")
    amount = AmountField("price", help_text="With tiers, the price of the first.")
    tier_mode = models.CharField(max_length=20, blank=True)
    tier_steps = models.JSONField(default=list, blank=True, help_text="Pairs of a limit and a price.")
    tier_scope = models.CharField(max_length=20, default=TierScope.DEALER.value, db_default=TierScope.DEALER.value)
    starts_at = models.DateTimeField()
    requested_end_at = models.DateTimeField(null=True, blank=True)
    ends_at = models.DateTimeField(null=True, blank=True, help_text="As requested, or when the next version starts.")
    updated_at = models.DateTimeField()
    cancelled_at = models.DateTimeField(null=True, blank=True, help_text="A cancelled version prices nothing.")
    corrects = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="corrected_by")
    original_id = models.UUIDField(null=True, blank=True, help_text="Where a chain of corrections began.")

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0) | Q(amount=0) & ~Q(tier_mode=""), name="price_is_positive"
            ),
            models.CheckConstraint(
                condition=Q(account__isnull=False, price_list=None)
                | Q(price_list__isnull=False, account=None, dealer=None),
                name="price_has_one_owner",
            ),
            models.CheckConstraint(
                condition=Q(dealer=None) | ~Q(type=PriceType.MINIMUM.value) & Q(tier_scope=TierScope.DEALER.value),
                name="dealers_price_is_for_it_alone",
            ),
            models.CheckConstraint(condition=Q(ends_at__gt=F("starts_at")), name="price_ends_after_start"),
            models.CheckConstraint(
                condition=Q(source=None) | Q(type=PriceType.SUBSCRIPTION.value), name="price_source_is_subscribed"
            ),
            ExclusionConstraint(
                name="price_versions_never_overlap",
                expressions=[
                    (Coalesce("dealer", "account", "price_list", output_field=models.UUIDField()), "="),
                    ("type", "="),
                    # Null equals nothing, so prices with no source would never collide.
                    (Coalesce("source", Value(UUID(int=0)), output_field=models.UUIDField()), "="),
                    (Func("starts_at", "ends_at", function="tstzrange", output_field=DateTimeRangeField()), "&&"),
                ],
                condition=Q(cancelled_at=None),
                deferrable=models.Deferrable.DEFERRED,
            ),
        ]
        triggers = [*never_deleted(), fixed("id")]

    def __str__(self) -> str:
        return f"{self.name} from {self.starts_at:%Y-%m-%d}"

    @property
    def owner(self) -> Dealer | Account | PriceList:
        return self.dealer or self.holder

    @property
    def currency(self) -> Currency:
        return self.holder.currency

    @property
    def holder(self) -> Account | PriceList:
        return cast(Account | PriceList, self.account or self.price_list)

    @property
    def holder_id(self) -> UUID:
        """The id of its reseller or its list."""
        return cast(UUID, self.account_id or self.price_list_id)

    @property
    def key(self) -> PriceKey:
        return PriceKey(self.dealer_id or self.holder_id, self.type, self.source_id)

    @property
    def name(self) -> str:
        return name_of_price(self.type, self.source.name if self.source else None)

    @property
    def tiers(self) -> Tiers | None:
        steps = tuple(Tier(up_to, Decimal(price)) for up_to, price in self.tier_steps)
        return Tiers(TierMode(self.tier_mode), steps) if steps else None

    @tiers.setter
    def tiers(self, tiers: Tiers | None) -> None:
        self.tier_mode = tiers.mode if tiers else ""
        self.tier_steps = [[tier.up_to, f"{tier.price:f}"] for tier in tiers.steps] if tiers else []

    @property
    def flat_amount(self) -> Decimal | None:
        return None if self.tier_steps else self.amount

    @property
    def version(self) -> Version:
        return Version(
            id=self.id,
            original_id=self.original_id,
            amount=self.amount,
            tiers=self.tiers,
            is_pooled=self.tier_scope == TierScope.RESELLER,
            starts_at=self.starts_at,
            requested_end_at=self.requested_end_at,
        )

    def status(self, now: datetime) -> PriceStatus:
        if self.cancelled_at or (self.ends_at and self.ends_at <= now):
            return PriceStatus.DISABLED
        return PriceStatus.SCHEDULED if now < self.starts_at else PriceStatus.ACTIVE

    @staticmethod
    def having_status(status: str, now: datetime) -> Q:
        disabled = Q(cancelled_at__isnull=False) | Q(ends_at__lte=now)
        if status == PriceStatus.DISABLED:
            return disabled
        return ~disabled & (Q(starts_at__gt=now) if status == PriceStatus.SCHEDULED else Q(starts_at__lte=now))
