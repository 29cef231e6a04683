"""An ad account adds funds by card."""

from django import forms
from django.conf import settings
from django.http import Http404, HttpResponse, HttpResponseRedirect, QueryDict
from django.urls import path, reverse
from django.utils.translation import gettext as _

from core.errors import Refused
from core.money import Currency
from payments.cards.amounts import why_not_payable
from portal.pages import Visit, portal_page
from portal.views.pay import outcome_of
from products.ads.balances import with_funds
from products.ads.services.top_up import can_top_up, start_top_up
from products.ads.spend import rounded_down


class TopUpForm(forms.Form):
    def __init__(self, data: QueryDict | None, *, currency: Currency) -> None:
        super().__init__(data, label_suffix="")
        label = f"{_('Amount')} ({currency.code})"
        self.fields["amount"] = forms.DecimalField(label=label, max_digits=20, decimal_places=currency.decimals)
        self.currency = currency

    def clean_amount(self) -> object:
        if reason := why_not_payable(self.cleaned_data["amount"], self.currency):
            raise forms.ValidationError(reason)
        return self.cleaned_data["amount"]


@portal_page
def top_up(visit: Visit) -> HttpResponse:
    account, request = visit.account, visit.request
    if not can_top_up(account):
        raise Http404
    form = TopUpForm(request.POST if request.method == "POST" else None, currency=account.currency)
    notice, error, status = "", "", 400 if form.is_bound else 200
    if form.is_valid():
        back = settings.DUEBOOK_PUBLIC_URL + reverse("portal:top-up", query={"returned": 1})
        try:
            started = start_top_up(account, **form.cleaned_data, return_url=back, context=visit.context)
            return HttpResponseRedirect(started.checkout_url, status=303)
        except Refused as refusal:
            error, status = refusal.message, refusal.status
    elif "returned" in request.GET and not visit.session.is_preview:
        visit.count_costly_call()
        notice = outcome_of(account.collections.filter(invoice=None), context=visit.context)
    available = rounded_down(with_funds().get(pk=account.id).available, account.currency)
    values = {"form": form, "available": available, "notice": notice, "error": error}
    return visit.render("top_up", values, status=status)


urlpatterns = [path("/top-up", top_up, name="top-up")]
