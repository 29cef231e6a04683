"""A reseller's own deal. It never says which price list a price comes from."""

from typing import Any, cast

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.urls import path
from django.utils.translation import gettext as _

from core.db.transactions import snapshot
from core.language import write_money, write_number
from portal.pages import Visit
from portal.resellers import reseller_page
from pricing.kinds import PriceType
from pricing.models import Price
from products.resellers.summary.deal import load_deal
from products.resellers.summary.sentences import Sentence, summarise, unit_of

ROWS_PER_PAGE = 50


@reseller_page
@snapshot()
def prices(visit: Visit) -> HttpResponse:
    deal, asked = summarise(load_deal(visit.account), today=visit.context.today, for_customer=True), visit.request.GET
    page = Paginator([*deal.prices, *deal.dealers_prices], ROWS_PER_PAGE).get_page(asked.get("page"))
    values = {
        "today": visit.context.today,
        "page": page,
        "rows": [_row(each) for each in page],
        "deal": deal,
        "discounts": Paginator(deal.discounts, ROWS_PER_PAGE).get_page(asked.get("discounts")),
        "changes": Paginator(deal.changes, ROWS_PER_PAGE).get_page(asked.get("changes")),
    }
    return visit.render("prices", values)


def _row(sentence: Sentence) -> dict[str, Any]:
    price = cast(Price, sentence.about)
    names: dict[str, str] = {
        PriceType.SETUP: _("Setup"),
        PriceType.SUBSCRIPTION: _("Base subscription"),
        PriceType.PER_RECORD: _("Usage"),
    }
    steps = price.tiers.steps if price.tiers else [(None, price.amount)]
    limits = [_("up to %(limit)s") % {"limit": write_number(up_to)} for up_to, _amount in steps if up_to]
    amounts = [write_money(amount, price.currency) if amount else _("free") for _up_to, amount in steps]
    return {
        "name": price.source or names[price.type],
        "dealer": price.dealer,
        "sentence": sentence.text,
        "steps": list(zip([*limits, _("above that") if limits else ""], amounts, strict=True)),
        "unit": unit_of(price),
    }


urlpatterns = [path("/prices", prices, name="prices")]
