"""A reseller with one of everything, and a way to see that the database did not change."""

from contextlib import contextmanager
from uuid import uuid4

from django.db import connection, transaction

from approvals.tests.asking import ask, require
from invoicing.models import Invoice
from invoicing.services.waive_charge import waive_charge
from products.policies.tests.stories import policy, queued
from products.tokens.services.move_tokens import grant_tokens
from tests.api.ads_routes import add_advertiser
from tests.api.messaging_invoice_routes import add_messaging_invoice
from tests.api.rating_routes import add_rated_sender
from tests.story import Story, context_at, set_rate, source

NOW = "2026-05-10T12:00"


class World:
    """Its attributes are the ids that the example requests name.

    15 April bills 161.33: setup 100, and 23 of 30 days of the base (38.33) and of Craigslist (23.00). 100 is paid.
    1 May bills 133.00: 530 records at 0.10, and May's 50 and 30. The dealer of 5 May is not invoiced yet.
    """

    def __init__(self, name):
        story = self.story = Story(name)
        prices = story.prices(setup="100", base="50", per_record="0.10", Craigslist="30", CarGurus="40")
        self.record_price = str(prices[2].id)
        dealer = story.onboard(on="2026-04-08")
        self.invoice = str(story.bill(on="2026-04-15").invoices[0].id)
        self.usage_row = story.use(dealer, records=530, on="2026-04-20")
        self.may_invoice = str(story.bill(on="2026-05-01").invoices[0].id)
        self.payment = str(story.pay("100", on="2026-05-02T10:30", reference="TXN-1").id)
        self.price = str(story.price("base", "55", start="2026-06-01", on="2026-05-03").id)
        self.new_dealer = str(story.onboard("Zenith Autos", on="2026-05-05").id)
        self.reseller, self.dealer = str(story.reseller.id), str(dealer.id)
        self.source, self.spare_source = str(source("Craigslist").id), str(source("CarGurus").id)


class WholeWorld(World):
    """With all else that some route needs. The `world` fixture gives one to a test that is marked `whole`."""

    def __init__(self, name):
        super().__init__(name)
        story, april = self.story, Invoice.objects.get(id=self.invoice)
        self.allocation = str(story.pay("200", on="2026-05-06", to={april: "10"}).allocations[0].id)
        self.credit_note = str(story.credit(april, "5", on="2026-05-07").id)
        self.charge = str(april.lines.first().charge_id)
        self.discount = str(story.discount("5", start="2026-11", on="2026-05-07").id)
        self.add_corrections()
        price_list = story.price_list(f"List of {name}")
        story.join(price_list, "2026-09", on="2026-05-07")
        self.price_list = str(price_list.id)
        self.refund = str(story.refund("10", on="2026-05-08").id)
        self.policy = name.replace(" ", "-")
        self.policy_account = str(policy(self.policy, customer=self.policy, premium="100", on="2026-05-09").id)
        self.queued_payment = str(queued(self.policy, on="2026-05-09", processed=False).id)
        add_advertiser(self)
        add_rated_sender(self, name)
        add_messaging_invoice(self)
        set_rate("CHF", "1.25", on="2026-04-10")
        set_rate("VND", "0.00004", on="2026-04-10")  # The advertiser's currency, which April's entry needs.
        self.user = str(uuid4())
        grant_tokens(user_id=self.user, amount=3, context=context_at("2026-05-08"))
        require(prices=True)
        self.approval = str(ask(lambda: story.price("setup", "90", start="2026-09-01")).id)
        require()

    def add_corrections(self):
        """On an account of their own, so that the reseller's figures stay as they are."""
        story = Story(f"Corrected {self.reseller}")
        self.second_reseller = str(story.reseller.id)
        void, credited = story.invoice("10", on="2026-05-07"), story.invoice("20", on="2026-05-07")
        story.void(void, on="2026-05-07")
        self.void_invoice, self.waived_charge = str(void.id), str(void.lines.get().charge_id)
        story.credit(credited, "5", on="2026-05-08")
        why = {"reason": "Goodwill", "earlier_credits": "Keep", "context": context_at("2026-05-08")}
        (correction,) = waive_charge(charge_id=credited.lines.get().charge_id, **why).corrections
        self.earlier_credit = str(correction.earlier_credits.get().id)


def stored():
    """Return a digest of every row of every table, but for the count of calls, which even a refused call adds to."""
    tables = sorted(set(connection.introspection.django_table_names()) - {"core_callcount"})
    rows = " UNION ALL ".join(f'SELECT row::text AS content FROM "{table}" row' for table in tables)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT md5(string_agg(content, '' ORDER BY content)) FROM ({rows}) everything")
        return cursor.fetchone()[0]


@contextmanager
def undone():
    block = transaction.atomic()
    block._from_testcase = True  # Like the one around a test, it is none of Duebook's.
    with block:
        yield
        transaction.set_rollback(True)
