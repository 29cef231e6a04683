"""An advertiser's history, told through the real services."""

from decimal import Decimal
from uuid import UUID, uuid4

from invoicing.invoices.lines import load_items
from invoicing.services.bill_account import bill_account
from products.ads.balances import with_funds
from products.ads.invoices import campaign_lines
from products.ads.services.change_account import set_credit_limit, set_threshold
from products.ads.services.open_account import open_account
from products.ads.services.record_charges import IncomingCharge, record_charges
from products.ads.services.regenerate_invoice import regenerate_invoice
from products.ads.services.take_payments import add_funds
from products.ads.services.withdraw_charges import withdraw_charges
from tests.story import context_at, day, instant

SPRING, SUMMER = UUID(int=1), UUID(int=2)  # Campaigns.
OPENED = "2026-04-01"


class Advertiser:
    """Prepaid, unless it has a `limit`."""

    def __init__(self, *, funds=None, limit=None, funding=None, **details):
        funding = funding or ("Prepaid" if limit is None else "Postpaid")
        self.account = open_account(advertiser_id=uuid4(), funding=funding, **details, context=context_at(OPENED))
        self.id, self.advertiser_id = self.account.id, self.account.advertiser_id
        if limit:
            set_credit_limit(account_id=self.id, limit=Decimal(limit), context=context_at(OPENED))
        self.payment = funds and self.fund(funds)

    @property
    def balance(self):
        return with_funds().get(pk=self.id).balance

    def fund(self, amount, *, on=OPENED):
        return add_funds(account_id=self.id, amount=Decimal(amount), context=context_at(on))

    def threshold(self, amount, *, auto_charge=True, on=OPENED):
        set_threshold(account_id=self.id, amount=Decimal(amount), auto_charge=auto_charge, context=context_at(on))

    def sent(self, amount, *, campaign=SPRING, type="Click", at=None, **more):
        about = {"advertiser_id": self.advertiser_id, "campaign_id": campaign, "ad_id": uuid4(), "type": type}
        return IncomingCharge(**about, amount=Decimal(amount), charged_at=at and instant(at), **more)

    def charge(self, *amounts, on="2026-04-10", **more):
        """Send a batch. Return each charge's code, which is None if it was accepted."""
        rejected = send(*(self.sent(amount, **more) for amount in amounts), on=on).rejected
        return [rejected[index].code if index in rejected else None for index in range(len(amounts))]

    def bill(self, *, on):
        return list(bill_account(account_id=self.id, on=day(on), context=context_at(on)).invoices)

    def regenerate(self, start, end, *, on):
        return regenerate_invoice(account_id=self.id, start=day(start), end=day(end), context=context_at(on))


def send(*charges, on="2026-04-10"):
    return record_charges(charges=dict(enumerate(charges)), context=context_at(on))


def withdraw(*sent, on="2026-05-10", **options):
    return withdraw_charges(
        charge_ids=[each.id for each in sent], reason="Click fraud", **options, context=context_at(on)
    )


def lines(invoice):
    load_items([invoice])
    return {
        (line.campaign_id, line.type): (line.charge.quantity, line.charge.amount) for line in campaign_lines(invoice)
    }
