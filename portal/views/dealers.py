"""A reseller's dealers. A change is shown with its effect on GET, and made when that page is posted back."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple
from uuid import UUID, uuid5

from django import forms
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.models import Dealer, Source, Subscription
from core.errors import Refused
from core.language import write_day, write_short_day
from portal.dealer_changes import AddDealer, AddSource, Change, Disable, Reactivate, RemoveSource
from portal.pages import Visit
from portal.resellers import reseller_page
from portal.services.confirm_dealer_change import confirm_dealer_change
from pricing.kinds import PriceType
from pricing.loading import load_prices
from products.resellers.models import Reseller

PAGE_SIZE = 50
NO_LONGER_OFFERED = gettext_lazy("This source is not offered to you at present. Choose another, or contact us.")
NOTICES = {
    AddDealer.outcome: gettext_lazy("The dealer was added."),
    AddSource.outcome: gettext_lazy("The source was added."),
    RemoveSource.outcome: gettext_lazy("The source's end is confirmed."),
    Disable.outcome: gettext_lazy("The dealer's end is confirmed."),
    Reactivate.outcome: gettext_lazy("The dealer was reactivated."),
}


class Status(NamedTuple):
    words: str
    tone: str = ""


class NewDealerForm(forms.Form):
    name = forms.CharField(label=gettext_lazy("Dealer's name"), max_length=200)
    sources = forms.ModelMultipleChoiceField(
        Source.objects.none(),
        label=gettext_lazy("Sources"),
        widget=forms.CheckboxSelectMultiple,
        error_messages={
            "required": gettext_lazy("Choose at least one source."),
            "invalid_choice": NO_LONGER_OFFERED,
            "invalid_pk_value": NO_LONGER_OFFERED,
        },
    )

    def __init__(self, data: Any, *, offered: QuerySet[Source]) -> None:
        super().__init__(data, label_suffix="")
        self.fields["sources"].queryset = offered  # type: ignore[attr-defined]


@reseller_page
def dealers(visit: Visit) -> HttpResponse:
    found, today = _dealers().filter(account=visit.account, cancelled_at=None), visit.context.today
    if search := visit.request.GET.get("search", "").replace("\0", "").strip():
        found = found.filter(Q(name__icontains=search) | Q(external_id__icontains=search))
    page = Paginator(found.order_by("name", "id"), PAGE_SIZE).get_page(visit.request.GET.get("page"))
    rows = [
        (each, _status(each.base, today), sorted(str(s.source) for s in each.sources_on(max(today, each.onboarded_on))))
        for each in page
    ]
    return visit.render("dealers", {"page": page, "rows": rows, "search": search})


@reseller_page
def dealer(visit: Visit, id: UUID) -> HttpResponse:
    notice = NOTICES.get(visit.request.GET.get("done", ""))
    return _show_dealer(visit, visit.find(_dealers(), id), notice=notice)


@reseller_page
def add_dealer(visit: Visit) -> HttpResponse:
    _check_may_manage(visit)
    form, error = NewDealerForm(visit.request.GET or None, offered=_offered(visit)), ""
    if form.is_valid() and "edit" not in visit.request.GET:
        change = AddDealer(_id_of_new_dealer(visit, **form.cleaned_data), visit.account.id, **form.cleaned_data)
        if change.is_made(visit.context.today):
            return redirect(f"{reverse('portal:dealer', args=[change.dealer_id])}?done={change.outcome}")
        _count_quote(visit)
        try:
            return _ask_or_make(visit, change)
        except Refused as refusal:
            error = _explain(refusal, visit)
    return visit.render("new_dealer", {"form": form, "error": error})


@reseller_page
def add_source(visit: Visit, id: UUID) -> HttpResponse:
    dealer = _dealer_to_change(visit, id)
    if not (source := Source.objects.filter(id=_read_id(visit.request.GET.get("source", ""))).first()):
        raise Http404
    return _change_dealer(visit, dealer, AddSource(dealer, source))


@reseller_page
def remove_source(visit: Visit, id: UUID) -> HttpResponse:
    dealer = _dealer_to_change(visit, id)
    subscription = dealer.latest.get(_read_id(visit.request.GET.get("source", "")))
    if not (subscription and subscription.source):
        raise Http404
    return _change_dealer(visit, dealer, RemoveSource(dealer, subscription.source))


@reseller_page
def disable(visit: Visit, id: UUID) -> HttpResponse:
    dealer = _dealer_to_change(visit, id)
    return _change_dealer(visit, dealer, Disable(dealer))


@reseller_page
def reactivate(visit: Visit, id: UUID) -> HttpResponse:
    dealer = _dealer_to_change(visit, id)
    return _change_dealer(visit, dealer, Reactivate(dealer))


def _id_of_new_dealer(visit: Visit, *, name: str, sources: Iterable[Source]) -> UUID:
    """The same name and sources on one day are one dealer, so that going back and confirming again adds no second."""
    cancelled = visit.account.dealers.exclude(cancelled_at=None).count()  # Such a one can be added again.
    return uuid5(visit.account.id, repr((visit.context.today, name, sorted(each.id for each in sources), cancelled)))


def _dealers() -> QuerySet[Dealer]:
    return Dealer.objects.prefetch_related("subscriptions__source")


def _check_may_manage(visit: Visit) -> None:
    if not visit.may_manage:
        raise Http404


def _dealer_to_change(visit: Visit, id: UUID) -> Dealer:
    _check_may_manage(visit)
    return visit.find(_dealers(), id)


def _read_id(text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise Http404 from None


def _offered(visit: Visit, dealer: Dealer | None = None) -> QuerySet[Source]:
    """Return the sources that are not retired, and have a price on the day that they would start."""
    prices, on = load_prices(visit.account.id), max(visit.context.today, dealer.onboarded_on if dealer else date.min)
    named = {key.source_id for key in prices.versions if key.source_id}
    priced = [id for id in named if prices.timeline(PriceType.SUBSCRIPTION, id, dealer.id if dealer else None).on(on)]
    return Source.objects.filter(id__in=priced, is_retired=False).order_by("name", "id")


def _status(subscription: Subscription, today: date) -> Status:
    if subscription.is_cancelled:
        return Status(_("Called off"))
    if subscription.ends_on and subscription.has_ended(today):
        return Status(_("Ended %(day)s") % {"day": write_short_day(subscription.ends_on)})
    if today < subscription.starts_on:
        return Status(_("Starts %(day)s") % {"day": write_short_day(subscription.starts_on)})
    if subscription.ends_on:
        return Status(_("Ends %(day)s") % {"day": write_short_day(subscription.ends_on)}, "warn")
    return Status(_("Active"), "good")


def _show_dealer(visit: Visit, dealer: Dealer, **messages: object) -> HttpResponse:
    today = visit.context.today
    sources = sorted((each for each in dealer.sources if not each.is_cancelled), key=lambda each: str(each.source))
    kept = [each.source_id for each in sources if not each.has_ended(today)]
    may_change = visit.may_manage and not dealer.cancelled_at
    may_change_sources = may_change and not dealer.base.has_ended(today)
    offered: Sequence[Source] = list(_offered(visit, dealer).exclude(id__in=kept)) if may_change_sources else []
    values = {
        "dealer": dealer,
        "status": _status(dealer.base, today),
        "is_on_trial": dealer.trial_ends_on and today <= dealer.trial_ends_on,
        "is_stopped": dealer.base.asked_end or dealer.base.has_ended(today),
        "sources": [(each, _status(each, today), each.source_id in kept) for each in sources],
        "may_change": may_change,
        "may_change_sources": may_change_sources,
        "offered": offered,
    }
    return visit.render("dealer", values | messages)


def _change_dealer(visit: Visit, dealer: Dealer, change: Change) -> HttpResponse:
    if visit.request.method != "POST" and change.is_made(visit.context.today):
        return redirect("portal:dealer", dealer.id)
    _count_quote(visit)
    try:
        return _ask_or_make(visit, change)
    except Refused as refusal:
        return _show_dealer(visit, dealer, error=_explain(refusal, visit, dealer))


def _count_quote(visit: Visit) -> None:
    """A quote does all the work of the change. A POST is counted already."""
    if visit.request.method != "POST":
        visit.count_costly_call()


def _ask_or_make(visit: Visit, change: Change) -> HttpResponse:
    request, dealer_url, error = visit.request, reverse("portal:dealer", args=[change.dealer_id]), ""
    if request.method == "POST":
        if confirm_dealer_change(change=change, agreed=request.POST.get("agreed", ""), context=visit.context):
            return redirect(f"{dealer_url}?done={change.outcome}")
        error = _("The terms have changed since you last saw them, so nothing was done. Check them, and confirm again.")
    back = f"{request.get_full_path()}&edit" if isinstance(change, AddDealer) else dealer_url
    values = {"change": change, "effect": change.effect(visit.context), "back": back, "error": error}
    return visit.render("dealer_change", values)


def _explain(refusal: Refused, visit: Visit, dealer: Dealer | None = None) -> str:
    """Most refusals are in English, and advise finance. Say what the customer can do."""
    if refusal.status in (429, 503):  # The error page says when to try again.
        raise refusal
    if refusal.for_customer != refusal.message or refusal.code == "NO_PRICE":
        return refusal.for_customer
    if refusal.code == "SOURCE_RETIRED":
        return str(NO_LONGER_OFFERED)
    if ends_on := Reseller.objects.get(id=visit.account.id).ends_on:
        return _("Your account's last day is %(day)s. Contact us to continue.") % {"day": write_day(ends_on)}
    if dealer and dealer.base.has_ended(visit.context.today):
        return _("This dealer has ended. Reactivate it first.")
    return _("This change cannot be made here, so nothing was done. Please contact us.")


urlpatterns = [
    path("/dealers", dealers, name="dealers"),
    path("/dealers/new", add_dealer, name="add_dealer"),
    path("/dealers/<id:id>", dealer, name="dealer"),
    path("/dealers/<id:id>/add-source", add_source, name="add_source"),
    path("/dealers/<id:id>/remove-source", remove_source, name="remove_source"),
    path("/dealers/<id:id>/disable", disable, name="disable_dealer"),
    path("/dealers/<id:id>/reactivate", reactivate, name="reactivate_dealer"),
]
