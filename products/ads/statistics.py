"""Figures over all ad accounts. Counts cover every currency, and amounts only the one asked for."""

from datetime import date
from types import SimpleNamespace as Figures

from django.db.models import Count, F, Q, Sum
from django.db.models.expressions import Combinable

from core.money import ZERO, Currency
from products.ads.balances import with_funds
from products.ads.invoices import AdInvoiceStatus, ad_invoices, having_status
from products.ads.models import (
    DEFAULT_CURRENCY,
    WITHDRAWN,
    AdAccount,
    AdCharge,
    AdChargeType,
    DailySpend,
    Funding,
    Status,
)


def _currency(code: str | None) -> dict[str, object]:
    used = sorted(AdAccount.objects.values_list("currency_code", flat=True).distinct())
    code = code or (used[0] if used and DEFAULT_CURRENCY not in used else DEFAULT_CURRENCY)
    return {"currency": Currency(code), "currencies": used}


def _sum(field: Combinable | str, *only: Q, **lookups: object) -> Sum:
    return Sum(field, filter=Q(*only, **lookups), default=ZERO)


def account_statistics(*, currency_code: str | None = None) -> Figures:
    figures = Figures(**_currency(currency_code))
    counted, is_prepaid = Q(currency_code=figures.currency.code), Q(funding=Funding.PREPAID)
    sums = with_funds().aggregate(
        count=Count("pk"),
        active=Count("pk", filter=Q(status=Status.ACTIVE)),
        suspended=Count("pk", filter=Q(status=Status.SUSPENDED)),
        prepaid=_sum("funds", counted, is_prepaid),
        owed=-_sum("funds", counted, ~is_prepaid),
        limit=_sum("credit_limit", counted),
    )
    return Figures(**vars(figures), **sums, balance=sums["prepaid"] + sums["owed"])


def invoice_statistics(*, currency_code: str | None = None, today: date) -> Figures:
    figures = Figures(**_currency(currency_code))
    counted = Q(currency_code=figures.currency.code, voided_on=None)
    sums = ad_invoices().aggregate(
        count=Count("pk"),
        **{str(status): Count("pk", filter=having_status(status, today)) for status in AdInvoiceStatus},
        total_amount=_sum("total", counted),
        paid_amount=_sum("paid", counted),
        credited_amount=_sum(F("credited") - F("written_off") - F("credited_beyond"), counted),
        written_off_amount=_sum("written_off", counted),
        outstanding=_sum("remaining", counted),
    )
    return Figures(**vars(figures), **sums)


def charge_statistics(*, currency_code: str | None = None) -> Figures:
    """Accepted charges are read from their sums, so this does not grow with the traffic."""
    figures = Figures(**_currency(currency_code))
    money = _sum("amount", account__currency_code=figures.currency.code)
    summed = DailySpend.objects.filter(quantity__gt=0).values_list("type").annotate(count=Sum("quantity"), money=money)
    by_type = [Figures(type=type, count=n, amount=amount, currency=figures.currency) for type, n, amount in summed]
    by_type.sort(key=lambda each: AdChargeType.values.index(each.type))
    accepted, accepted_amount = sum(each.count for each in by_type), sum((each.amount for each in by_type), ZERO)
    refused = AdCharge.objects.exclude(refusal="").aggregate(count=Count("pk"), money=money)
    withdrawn = AdCharge.objects.filter(WITHDRAWN).aggregate(count=Count("pk"), money=money)
    return Figures(
        **vars(figures),
        withdrawn=withdrawn["count"],
        withdrawn_amount=withdrawn["money"],
        count=accepted + refused["count"],
        accepted=accepted,
        refused=refused["count"],
        amount=accepted_amount + refused["money"],
        accepted_amount=accepted_amount,
        refused_amount=refused["money"],
        by_type=by_type,
        recent=AdCharge.objects.select_related("account").order_by("-charged_at", "-id")[:10],
    )


def top_advertisers(*, top: int, currency_code: str | None = None) -> list[Figures]:
    spend = DailySpend.objects.filter(Q(account__currency_code=currency_code) if currency_code else Q(), quantity__gt=0)
    rows = spend.values(
        advertiser_id=F("account__advertiser_id"), name=F("account__name"), code=F("account__currency_code")
    ).annotate(
        count=Sum("quantity"),
        spent=Sum("amount"),
        **{type: Sum("quantity", filter=Q(type=type), default=0) for type in AdChargeType.values},
    )
    return [Figures(**row, currency=Currency(row["code"])) for row in rows.order_by("-spent", "advertiser_id")[:top]]
