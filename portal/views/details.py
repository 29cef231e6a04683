"""The account's billing details, and the few that a customer may change."""

from typing import Any

from django import forms
from django.conf import settings
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.translation import get_language_info, gettext_lazy, ngettext
from django.utils.translation import gettext as _

from accounts.address_lines import address_lines
from accounts.mail_addresses import addresses_in
from accounts.models import Account
from core.errors import Refused
from invoicing.services.update_own_details import update_own_details
from portal.pages import Visit, portal_page


class DetailsForm(forms.Form):
    """Each field carries the value that was shown, so that saving one does not undo a later change to another."""

    email = forms.CharField(
        label=gettext_lazy("Email addresses"),
        help_text=gettext_lazy("Separate them with commas. Each gets the invoices and can log in here, until removed."),
        max_length=1000,
        show_hidden_initial=True,
    )
    language = forms.ChoiceField(
        label=gettext_lazy("Language"),
        help_text=gettext_lazy("Of these pages, mail and new invoices."),
        show_hidden_initial=True,
    )
    buyer_reference = forms.CharField(
        label=gettext_lazy("Your reference"),
        help_text=gettext_lazy("Printed on new invoices, such as a purchase order number."),
        max_length=200,
        required=False,
        show_hidden_initial=True,
    )

    def __init__(self, data: Any, *, account: Account, logged_in_as: str) -> None:
        super().__init__(data, initial={name: getattr(account, name) for name in self.base_fields}, label_suffix="")
        self.logged_in_as = logged_in_as
        tags = sorted({*dict(settings.LANGUAGES), account.language})
        self.fields["language"].choices = [(tag, _name_of(tag)) for tag in tags]  # type: ignore[attr-defined]

    def clean_email(self) -> str:
        typed, own = self.cleaned_data["email"], self.logged_in_as
        if own and "email" in self.changed_data and own.lower() not in map(str.lower, addresses_in(typed)):
            message = _("You are logged in with %(address)s. To remove it, first log in with another address.")
            raise forms.ValidationError(message % {"address": own})
        return typed


@portal_page
def details(visit: Visit) -> HttpResponse:
    request, account = visit.request, visit.account
    is_posted = request.method == "POST"
    if is_posted and not visit.may_manage:
        raise Http404
    form = DetailsForm(request.POST if is_posted else None, account=account, logged_in_as=visit.session.address)
    if form.is_valid():
        changes = {name: form.cleaned_data[name] for name in form.changed_data}
        try:
            update_own_details(account_id=account.id, **changes, context=visit.context)
            return redirect(f"{reverse('portal:details')}?saved")
        except Refused as refusal:
            form.add_error(refusal.field, refusal.for_customer)
    values = {
        "account": account,
        "address": address_lines(account.postal_address) if account.postal_address else account.address.splitlines(),
        "facts": _facts(account, with_own=not visit.may_manage),
        "form": form if visit.may_manage else None,
        "notice": _("Your details are saved.") if "saved" in request.GET else "",
    }
    return visit.render("details", values)


def _facts(account: Account, *, with_own: bool) -> list[tuple[str, str]]:
    days = account.payment_terms_days
    facts = [
        (_("Customer number"), account.printed_external_id),
        (_("Tax ID"), account.tax_id),
        (_("Currency"), account.currency_code),
        (_("Payment terms"), ngettext("%(days)s day", "%(days)s days", days) % {"days": days}),
    ]
    own = [
        (_("Email addresses"), ", ".join(addresses_in(account.email))),
        (_("Language"), _name_of(account.language)),
        (_("Your reference"), account.buyer_reference),
    ]
    return [(label, value) for label, value in facts + (own if with_own else []) if value]


def _name_of(tag: str) -> str:
    """Deutsch, or Français (CA)."""
    language, *region = tag.split("-")
    name = str(get_language_info(language)["name_local"]).capitalize()
    return f"{name} ({region[0]})" if region else name


urlpatterns = [path("/details", details, name="details")]
