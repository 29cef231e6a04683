from django.http import HttpResponseBase

from accounts.models import Account
from core.admin.actions import Action, on_record
from core.context import Context
from core.errors import Forbidden
from portal.access import check_has_portal, has_portal, is_on
from portal.sessions import redirect_home, start_session

# The portal must not show a user more than the admin does.
_SHOWN = (
    "invoicing.view_invoice",
    "payments.view_payment",
    "accounts.view_dealer",
    "pricing.view_price",
    "usage.view_dailyusage",
)


@on_record(Account)
class ViewAsCustomer(Action):
    title = "View as the customer"
    permission = "accounts.change_account"
    explanation = "Opens the portal as this customer sees it, for an hour. Nothing can be changed or paid there."
    opens_tab = True

    @classmethod
    def applies_to(cls, record: Account) -> bool:
        return is_on() and has_portal(record)

    def perform(self, context: Context) -> HttpResponseBase:
        check_has_portal(self.record)
        if not self.user.has_perms(_SHOWN):
            raise Forbidden("The portal shows invoices, payments, dealers, prices and usage. You may not view all.")
        return redirect_home(start_session(self.record, is_preview=True, context=context), is_preview=True)
