"""The reseller's Contract tab: the whole deal, and the start of every change to it."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest

from accounts.models import Account
from core.admin.actions import Action, InlineResult
from core.admin.columns import url_of, url_of_list
from core.admin.fields import today
from core.admin.run_action import has_permission
from pricing.models import Discount, Price
from products.resellers.admin.contract.discounts import AddDiscount, EndDiscount
from products.resellers.admin.contract.price_lists import SetPriceList
from products.resellers.admin.contract.raising import RaisePrices
from products.resellers.admin.contract.term import SetBillingTerm
from products.resellers.admin.contract.timeline import MOST_ROWS, owner_tone, timeline
from products.resellers.admin.prices import AddPrice, ChangePrice, SetMinimum
from products.resellers.summary.deal import load_deal
from products.resellers.summary.sentences import Sentence, summarise

_OWNERS = {"list": "List's price", "own": "Own price", "dealer": "Dealer's price"}


def contract_tab(request: HttpRequest, account: Account) -> InlineResult:
    deal, day = load_deal(account), today()
    summary = summarise(deal, today=day)

    def topic(title: str, said: Sequence[Sentence], *actions: type[Action], more: str = "") -> dict[str, Any]:
        return {
            "title": title,
            "lines": [_line(request, each) for each in (said[:MOST_ROWS] if more else said)],
            "left_out": len(said[MOST_ROWS:]) if more else 0,
            "url_of_all": more,
            "buttons": [{"title": a.title, "url": a.url(account)} for a in actions if has_permission(request, a)],
        }

    prices, discounts = (url_of_list(model, account__id__exact=account.id) for model in (Price, Discount))
    topics = [
        topic("Price list", [summary.price_list], SetPriceList),
        topic("Prices", summary.prices or [Sentence("No price applies today.")], AddPrice, RaisePrices),
        *([topic("Dealers' prices", summary.dealers_prices, more=prices)] if summary.dealers_prices else []),
        topic("Discounts", summary.discounts or [Sentence("No discount applies.")], AddDiscount, more=discounts),
        topic("Minimum", [summary.minimum], SetMinimum),
        topic("Term", [summary.term], SetBillingTerm),
    ]
    context = {
        "topics": topics,
        "changes": [{"day": on, **_line(request, said)} for on, said in summary.changes[:MOST_ROWS]],
        "later_changes": len(summary.changes[MOST_ROWS:]),
        "timeline": timeline(deal, today=day),
        "owners": _OWNERS,
    }
    return InlineResult(template="resellers/contract.html", context=context)


def _line(request: HttpRequest, sentence: Sentence) -> dict[str, Any]:
    about = sentence.about
    line: dict[str, Any] = {"text": sentence.text, "url": about and url_of(about)}
    if isinstance(about, Price):
        line |= {"tone": owner_tone(about), "owner": _OWNERS[owner_tone(about)]}
        if about.account_id and ChangePrice.applies_to(about) and has_permission(request, ChangePrice):
            line["action"] = {"title": "Change", "url": ChangePrice.url(about)}
    elif isinstance(about, Discount) and has_permission(request, EndDiscount):
        line["action"] = {"title": "Change its end" if about.through_month else "End it", "url": EndDiscount.url(about)}
    return line
