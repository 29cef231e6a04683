"""A reseller's history, told one dated step at a time through the real services."""

from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import count

from accounts.bulk import update_accounts
from accounts.models import Source
from accounts.taxes import TAX_COLUMNS, set_taxes
from core.calendar import Month
from core.context import Context, EntryPoint
from invoicing.home_currency import home_currency
from invoicing.services.add_one_off_charge import add_one_off_charge
from invoicing.services.bill_account import bill_account
from invoicing.services.invoice_range import invoice_range
from invoicing.services.issue_credit_note import issue_credit_note
from invoicing.services.update_company import lock_company, update_company
from invoicing.services.void_invoice import void_invoice
from ledger.services import exchange_rates
from payments.services.record_payment import record_payment
from payments.services.refund_credit import refund_credit
from payments.services.reverse_payment import reverse_payment
from payments.services.reverse_refund import reverse_refund
from pricing.kinds import PriceType
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.services.billing_term import set_billing_term
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import activate_dealer, disable_dealer
from products.resellers.services.discounts import add_discount, end_discount
from products.resellers.services.move_dealer import move_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.price_lists import create_price_list, set_price_list
from products.resellers.services.prices import add_price
from tests.factories import ResellerFactory, SourceFactory
from usage.services.record_usage import Usage, record_usage

_usage_ids = count(1)


def instant(when):
    """Read "2026-04-01", "2026-04-01T14:32" or a date as an instant in UTC."""
    moment = datetime.fromisoformat(str(when))
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def day(when):
    return date.fromisoformat(str(when))


def context_at(when):
    return Context(actor="test", entry_point=EntryPoint.COMMAND, at=instant(when))


def source(name):
    return Source.objects.filter(name=name).first() or SourceFactory(name=name)


def set_home_currency(code, *, on="2020-01-01"):
    return update_company(name=lock_company().name or "Duebook Ltd", home_currency=code, context=context_at(on))


def set_rate(currency_code, rate, *, on):
    """`set_rate("EUR", "1.10", on="2026-04-10")`: a euro is 1.10 of the home currency."""
    return exchange_rates.set_rate(
        day=day(on), currency_code=currency_code, rate=Decimal(rate), home=home_currency(), context=context_at(on)
    )


def tiers(mode):
    """0.10 a record up to 1,000, and 0.08 above."""
    return Tiers(TierMode(mode), (Tier(1000, Decimal("0.10")), Tier(None, Decimal("0.08"))))


class Billed:
    """What one run issued."""

    def __init__(self, billing):
        self.invoices, self.problems = list(billing.invoices), list(billing.problems)
        self.totals = [str(invoice.currency.exact(invoice.total)) for invoice in self.invoices]
        self.lines = [
            (line.charge.description, str(line.currency.exact(line.charge.amount)))
            for invoice in self.invoices
            for line in invoice.items
        ]


class Story:
    def __init__(self, name="Northfield Motors", **details):
        self.reseller = ResellerFactory(name=name, **details)

    def tax(self, treatment="Standard", **rates):
        """Give the reseller these taxes: `tax(GST="5", QST="9.975")`."""
        self.reseller.refresh_from_db()
        set_taxes(self.reseller, taxes=[(name, Decimal(rate)) for name, rate in rates.items()])
        self.reseller.tax_treatment = treatment
        update_accounts([self.reseller], [*TAX_COLUMNS, "tax_treatment"])
        return self

    def price(self, what, amount, *, start="2020-01-01", end=None, on=None, **more):
        """Add a version of "setup", "base", "per_record", "minimum" or a source's name, entered `on` or as it starts.

        `amount` may be `Tiers`. With `price_list_id` it is that list's, and with `dealer_id` that dealer's.
        """
        types = {"setup": PriceType.SETUP, "base": PriceType.SUBSCRIPTION, "per_record": PriceType.PER_RECORD}
        types["minimum"] = PriceType.MINIMUM
        return add_price(
            account_id=None if more.get("price_list_id") else self.reseller.id,
            type=types.get(what, PriceType.SUBSCRIPTION),
            source_id=None if what in types else source(what).id,
            **({"tiers": amount} if isinstance(amount, Tiers) else {"amount": Decimal(amount)}),
            starts_at=instant(start),
            requested_end_at=end and instant(end),
            context=context_at(on or start),
            **more,
        )

    def prices(self, **amounts):
        """Set several prices that have always held: `prices(base="50", Craigslist="30")`."""
        return [self.price(what, amount) for what, amount in amounts.items()]

    def price_list(self, name="Standard", **amounts):
        """Add a list in the reseller's currency, with prices that have always held. The reseller does not join it."""
        made = create_price_list(name=name, currency_code=self.reseller.currency_code, context=context_at("2020-01-01"))
        for what, amount in amounts.items():
            self.price(what, amount, price_list_id=made.id)
        return made

    def join(self, price_list, month="2020-01", *, on=None, **more):
        """Put the reseller on a list, or on none, from a month on."""
        return set_price_list(
            account_id=self.reseller.id,
            price_list_id=price_list and price_list.id,
            from_month=Month.parse(month),
            context=context_at(on or f"{month}-01"),
            **more,
        )

    def tiered_price(self, mode, *, start="2020-01-01", end=None):
        return add_price(
            account_id=self.reseller.id,
            type=PriceType.PER_RECORD,
            tiers=tiers(mode),
            starts_at=instant(start),
            requested_end_at=end and instant(end),
            context=context_at(start),
        )

    def onboard(self, name="ABC Auto Sales", *, on, sources=("Craigslist",), starts=None, trial=None, **billed_through):
        """It is entered `on`, and starts then or on `starts`. `trial` is the last day of its trial."""
        return onboard_dealer(
            account_id=self.reseller.id,
            name=name,
            source_ids=[source(each).id for each in sources],
            on=starts and day(starts),
            trial_ends_on=trial and day(trial),
            context=context_at(on),
            **{field: Month.parse(month) for field, month in billed_through.items()},
        )

    def discount(self, percent, *, start, through=None, on=None, name="Partner discount", **more):
        """Add a discount from a month, such as "2026-04". It is entered `on`, or as it starts."""
        return add_discount(
            account_id=self.reseller.id,
            name=name,
            percent=Decimal(percent),
            from_month=Month.parse(start),
            through_month=through and Month.parse(through),
            context=context_at(on or f"{start}-01"),
            **more,
        )[0]

    def end_discount(self, discount, *, through, on, **more):
        month = Month.parse(through)
        return end_discount(discount_id=discount.id, through_month=month, context=context_at(on), **more)[1]

    def term(self, length, *, start, on=None, **more):
        month, context = Month.parse(start), context_at(on or f"{start}-01")
        return set_billing_term(account_id=self.reseller.id, length=length, from_month=month, context=context, **more)

    def add(self, dealer, name, *, on):
        add_source(dealer_id=dealer.id, source_id=source(name).id, context=context_at(on))

    def remove(self, dealer, name, *, on):
        return remove_source(dealer_id=dealer.id, source_id=source(name).id, context=context_at(on)).ends_on

    def disable(self, dealer, *, on):
        return disable_dealer(dealer_id=dealer.id, context=context_at(on)).ends_on

    def activate(self, dealer, *, on):
        activate_dealer(dealer_id=dealer.id, context=context_at(on))

    def move(self, dealer, *, to, month, on, **more):
        """Move a dealer to the reseller of the story `to`, and return its successor."""
        where = {"account_id": to.reseller.id, "from_month": Month.parse(month)}
        return move_dealer(dealer_id=dealer.id, **where, context=context_at(on), **more)[0]

    def use(self, dealer, *, records, on, operation="Insert", sent=None):
        """Send usage, and return its transaction id."""
        row = Usage(f"story-{next(_usage_ids)}", dealer.id, operation, records, instant(on))
        assert record_usage(rows={0: row}, context=context_at(sent or on)).accepted == 1
        return row.id

    def bill(self, *, on):
        return Billed(bill_account(account_id=self.reseller.id, on=day(on), context=context_at(on)))

    def bill_range(self, start, end, *, on):
        return invoice_range(account_id=self.reseller.id, start=day(start), end=day(end), context=context_at(on))

    def charge(self, amount, *, on, description="Training", **more):
        return add_one_off_charge(
            account_id=self.reseller.id, description=description, amount=Decimal(amount), context=context_at(on), **more
        )

    def invoice(self, amount, *, on):
        """Issue an invoice for a one-off charge."""
        return self.charge(amount, on=on, invoice_now=True).lines.get().invoice

    @property
    def unspent(self):
        return sum(credit.remaining for credit in self.reseller.credits.all())

    @property
    def net_due(self):
        return sum(invoice.remaining for invoice in self.reseller.invoices.all()) - self.unspent

    def pay(self, amount, *, on, to=None, method="BankTransfer", **more):
        """Record a payment. `to` maps invoices to amounts."""
        return record_payment(
            account_id=self.reseller.id,
            amount=Decimal(amount),
            method=method,
            allocations=[(invoice.id, Decimal(share)) for invoice, share in (to or {}).items()],
            context=context_at(on),
            **more,
        )

    def credit(self, invoice, amount=None, *, on, dated=None, reason="Goodwill", **more):
        """Issue a credit note for an amount, or for `line_ids`."""
        amount = amount and Decimal(amount)
        return issue_credit_note(
            invoice_id=invoice.id,
            amount=amount,
            reason=reason,
            on=day(dated) if dated else None,
            context=context_at(on),
            **more,
        )

    def void(self, invoice, *, on, dated=None, reason="Issued in error", **more):
        return void_invoice(
            invoice_id=invoice.id, reason=reason, on=day(dated) if dated else None, context=context_at(on), **more
        )

    def reverse(self, payment, amount=None, *, on, dated=None, reason="Bounced"):
        return reverse_payment(
            payment_id=payment.id,
            amount=amount and Decimal(amount),
            reason=reason,
            on=day(dated) if dated else None,
            context=context_at(on),
        )

    def refund(self, amount, *, on, dated=None):
        return refund_credit(
            account_id=self.reseller.id,
            amount=Decimal(amount),
            method="BankTransfer",
            on=day(dated) if dated else None,
            context=context_at(on),
        )

    def reverse_refund(self, refund, *, on, dated=None, reason="Returned", **more):
        return reverse_refund(
            refund_id=refund.id, reason=reason, on=day(dated) if dated else None, context=context_at(on), **more
        )


def customer(name="Northfield Motors", **details):
    """A reseller whose one dealer costs 80.00 a month from 1 April 2026, at 0.10 a record and with no setup fee."""
    story = Story(name, **details)
    story.prices(base="50", Craigslist="30", per_record="0.10")
    story.dealer = story.onboard(on="2026-04-01")
    return story
