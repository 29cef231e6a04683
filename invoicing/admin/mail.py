from django import forms
from django.http import HttpRequest
from django.template.defaultfilters import pluralize

from core.admin.actions import Action, Success, on_list, on_record
from core.admin.fields import Day
from core.admin.run_action import has_permission
from core.admin.tables import Notice, Table, notice_on
from core.context import Context
from events.admin import deliveries_table
from events.models import Delivery, DeliveryState
from invoicing.mail.holds import has_company_name, lacks_details
from invoicing.mail.status import mails_about, mails_of
from invoicing.models import CreditNote, Invoice
from invoicing.product import product_of
from invoicing.services.mail_document import mail_document, why_not_mailed
from invoicing.services.send_held_mail import discard_held_mail, send_held_mail


def mail_table(document: Invoice | CreditNote) -> Table | None:
    return deliveries_table("Mail", mails_about(document))


@notice_on(Invoice)
@notice_on(CreditNote)
def _held_notice(request: HttpRequest, document: Invoice | CreditNote) -> Notice | None:
    if not (held := mails_of(document).filter(state=DeliveryState.HELD).last()):
        return None
    link = (SendByMail.title, SendByMail.url(document)) if has_permission(request, SendByMail) else ()
    return Notice(f"Its mail is held. {held.last_error}", *link)


@on_record(Invoice)
@on_record(CreditNote)
class SendByMail(Action):
    title = "Send by mail"
    permission = "events.add_delivery"

    without_company_name = forms.BooleanField(label="Send it with no company name on it", required=False)
    as_pdf = forms.BooleanField(label="Send it as a plain PDF, and not as an e-invoice", required=False)

    @classmethod
    def applies_to(cls, record: Invoice | CreditNote) -> bool:
        return not why_not_mailed(record) and product_of(record.account).is_mailed

    def prepare(self) -> None:
        email = self.record.account.email
        self.explanation = f"It goes to {email}." if email else "First give the account a mail address."
        if has_company_name(self.record):
            del self.fields["without_company_name"]
        if not lacks_details(self.record):
            del self.fields["as_pdf"]

    def perform(self, context: Context) -> Success:
        addresses = mail_document(self.record, **self.cleaned_data, context=context)
        return Success(f"{self.record.number} is on its way to {', '.join(addresses)}.")


class _OnHeldMail(Action):
    permission = "events.add_delivery"

    @classmethod
    def applies_to(cls, record: None) -> bool:
        return Delivery.objects.filter(state=DeliveryState.HELD).exists()


@on_list(Delivery)
class SendHeldMail(_OnHeldMail):
    title = "Send held mail"
    explanation = (
        "It goes to each account's current addresses, with today's figures. "
        "Voided invoices, and reminders that are no longer due, are left out."
    )

    since = Day(label="Queued on or after", required=False, help_text="Empty is all.")
    without_company_name = forms.BooleanField(label="Also send documents with no company name on them", required=False)

    def perform(self, context: Context) -> Success:
        count = send_held_mail(**self.cleaned_data, context=context)
        left = Delivery.objects.filter(state=DeliveryState.HELD).count()
        return Success(f"Queued {count:,} mail{pluralize(count)}. Still held: {left:,}.", is_warning=not count)


@on_list(Delivery)
class DiscardHeldMail(_OnHeldMail):
    title = "Discard held mail"
    explanation = "For mail that customers got in another way. A document can still be sent from its own page."

    before = Day(label="Queued before", required=False, help_text="Empty is all.")

    def perform(self, context: Context) -> Success:
        count = discard_held_mail(**self.cleaned_data, context=context)
        return Success(f"Discarded {count:,} mail{pluralize(count)}.")
