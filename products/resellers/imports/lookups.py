from collections.abc import Callable
from functools import cache
from typing import Any
from uuid import UUID

from accounts.models import Dealer, Source
from core.errors import Refused
from imports.columns import lookup_column
from imports.directory import Directory, account_directory
from pricing.models import PriceList
from products.resellers.models import Reseller

RESELLER = lookup_column("reseller", "account_id", "resellerId", "resellerName", "resellerExternalId")
PRICE_LIST = lookup_column("price list", "price_list_id", "priceListId", "priceListName", required=False)
DEALER = lookup_column("dealer", "dealer_id", "dealerId", "dealerName", "dealerExternalId", required=False)
SOURCE = lookup_column("source", "source_id", "scrapingSourceId", "sourceId", "sourceName", required=False)


def reseller_directory(*, field: str = "account_id") -> Directory:
    return account_directory(Reseller.objects.all(), noun="reseller", field=field)


def reseller_currencies() -> dict[UUID, str]:
    return dict(Reseller.objects.values_list("id", "currency_code"))


def source_directory(*, field: str = "source_id") -> Directory:
    return Directory("source", Source.objects.order_by("id").values_list("id", "name"), field=field)


def price_list_directory() -> Directory:
    return Directory("price list", PriceList.objects.order_by("id").values_list("id", "name"), field="price_list_id")


def dealer_finder() -> Callable[[dict[str, Any]], UUID]:
    """Return a function that finds a row's dealer among those of its reseller."""

    @cache
    def dealers_of(account_id: UUID) -> Directory:
        dealers = Dealer.objects.filter(account=account_id, cancelled_at=None).order_by("id")
        return Directory("dealer", dealers.values_list("id", "name", "external_id"), field="dealer_id")

    def find(row: dict[str, Any]) -> UUID:
        if not isinstance(row.get("account_id"), UUID):
            raise Refused("Give the dealer's reseller too.", field="dealer_id")
        return dealers_of(row["account_id"]).find(row["dealer_id"], where=" of this reseller")

    return find
