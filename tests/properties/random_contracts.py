"""Three resellers and two price lists. Each random step is done both to the product and to the naive model.

A step that has nothing to act on does nothing. Every step that is tried is one that the rules allow.
"""

from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from random import Random
from uuid import uuid4

from django.db import connection

from backoffice.closing.close import close_from_checklist
from backoffice.verify.books import find_differences
from core.calendar import Month
from core.errors import Refused
from invoicing.corrections.deductions import deducted_from
from invoicing.models import STANDING, Charge, Invoice
from invoicing.services.bill_account import bill_account
from invoicing.services.rebill import rebill_charge
from invoicing.services.waive_charge import waive_charge
from invoicing.values import ChargeType
from ledger.services.close_month import next_to_close
from pricing.kinds import PriceType, TermLength, TierScope
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.services.billing_term import set_billing_term
from products.resellers.services.correct_price import apply_price_to_charged, correct_price
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import activate_dealer, disable_dealer
from products.resellers.services.discounts import add_discount, end_discount
from products.resellers.services.move_dealer import move_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.price_lists import create_price_list, set_price_list
from products.resellers.services.prices import add_price
from products.resellers.services.withdraw_usage import withdraw_usage
from tests.properties import naive_contracts as naive
from tests.properties.naive_contracts import BASE, DAY, MINIMUM, SETUP, SUBSCRIPTION, USAGE, month_of, plus
from tests.story import Story, context_at, instant, source
from tests.support.no_writes import stores_nothing

SOURCES = ["Craigslist", "eBay"]
PRICE_TYPES = {
    SETUP: PriceType.SETUP,
    SUBSCRIPTION: PriceType.SUBSCRIPTION,
    USAGE: PriceType.PER_RECORD,
    MINIMUM: PriceType.MINIMUM,
}
CHARGE_TYPES = {
    SETUP: ChargeType.SETUP,
    SUBSCRIPTION: ChargeType.SUBSCRIPTION,
    USAGE: ChargeType.USAGE,
    MINIMUM: ChargeType.TOP_UP,
}
KINDS = {type: kind for kind, type in CHARGE_TYPES.items()}
CORRECTION = {"reason": "Mistake", "earlier_credits": "Keep"}


def decimal(amount):
    return Decimal(amount.numerator) / amount.denominator


class Contracts:
    def __init__(self, seed):
        self.random, self.model, self.log = Random(seed), naive.NaiveContracts(), []
        self.now = instant(date(2023, self.random.randint(10, 12), self.random.randint(1, 28))) + timedelta(hours=9)
        self.first_month = plus(self.today, -1)
        self.sources = {name: source(name).id for name in SOURCES}
        self.stored = {}  # The product's record of each thing in the model.
        self.whole_months = {}  # By owner and price: whether its versions keep to whole months, as tiers must.
        self.features = defaultdict(set)  # By reseller and month: what it had, and what happened to it.
        self.charges, self.forgiven_rows, self.partly_forgiven = {}, {}, set()
        self.billed = {}  # By reseller: the day of its last whole run, and the rows that had arrived.

        self.lists = ["Standard", "Partner"]
        self.stories = {naive.Reseller(name): Story(name) for name in ("North", "South", "West")}
        self.stored |= {reseller: story.reseller for reseller, story in self.stories.items()}
        for name in self.lists:
            self.stored[name] = create_price_list(name=name, currency_code="USD", context=self.context)
            for what in (SETUP, BASE, *SOURCES, USAGE, MINIMUM):
                self.whole_months[name, what] = what in (BASE, USAGE, MINIMUM) or self.chance(0.5)
                if what != MINIMUM or name == "Standard":
                    self.add_version(naive.Version(name, what, self.a_rate(name, what), self.first_month))
        for reseller in self.stories:
            self.reseller = reseller
            self.join(self.random.choice(["Standard"] * 3 + self.lists), self.first_month)
            self.pay_ahead(self.random.choice([1, 3, 12, 12]), self.first_month)
            self.onboard()
        self.reseller = next(iter(self.stories))  # Most steps are for this one, so that features meet.
        for step in (self.onboard, self.onboard, self.add_price, self.add_price, self.add_discount, self.use):
            self.read_charges()
            step()
        self.read_charges()

    @property
    def today(self):
        return self.now.date()

    @property
    def context(self):
        self.now += timedelta(seconds=1)
        return context_at(self.now)

    @property
    def story(self):
        return self.stories[self.reseller]

    def take(self, step):
        """Take one step, for one reseller, after a few days or none."""
        self.now += timedelta(days=self.random.choice([0, 0, 0, 1, 5]))
        (self.reseller,) = self.random.choices(list(self.stories), weights=[10, 2, 1])
        self.log.append(f"{self.today} {self.reseller}: {step}")
        getattr(self, step)()
        self.read_charges(may_forgive=step in ("waive", "credit_line", "credit_amount", "void"))

    def chance(self, probability):
        return self.random.random() < probability

    def a_month(self):
        return max(plus(self.today, self.random.choice([-3, -2, -1, -1, 0, 0, 1, 1, 2])), self.first_month)

    def pick(self, among):
        among = list(among)
        return self.random.choice(among) if among else None

    def note(self, feature, month, reseller=None):
        self.features[reseller or self.reseller, month_of(month)].add(feature)

    # Changes of contract

    def change(self, in_model, service, *, applied=None, may_be_refused=True):
        """Ask for a change. If it is refused, ask again for it to be applied to what is charged."""
        self.log[-1:] = [f"{''.join(self.log[-1:])} {service.keywords}"]
        before = self.what_is_charged_should_be()
        in_model()
        try:
            result = service(context=self.context)
        except Refused:
            if not may_be_refused:
                raise
            self.log[-1] += " (applied)"
            return self.correct(applied or partial(service, apply_to_charged=True), feature="applied to charged")
        standing = {id for id, charge in self.charges.items() if not charge.cancelled_at and not charge.waived_at}
        assert standing <= set(Charge.objects.filter(STANDING).values_list("id", flat=True))
        after = self.what_is_charged_should_be()
        assert {key: after.get(key) for key in before} == before, "It was accepted, and alters what is charged"
        return result

    def correct(self, service, *, feature):
        if self.chance(0.2):
            with stores_nothing():
                service(**CORRECTION, dry_run=True, context=self.context)
        result = service(**CORRECTION, context=self.context)
        cancelled = Charge.objects.filter(id__in=self.charges).exclude(cancelled_at=None).values_list("id", flat=True)
        charges = [self.charges[id] for id in cancelled]
        for charge in charges:
            self.note(feature, charge.subject.month, charge.reseller)
        if feature == "price correction" and len({charge.reseller for charge in charges}) > 1:
            self.note("corrected for several resellers", charges[0].subject.month, charges[0].reseller)
        return result

    def a_rate(self, owner, what):
        def price(low, high, decimals=2):
            return Fraction(self.random.randint(low, high), 10**decimals)

        if what == MINIMUM:
            return naive.Rate(((None, price(25000, 90000)),))
        if what == SETUP or not self.whole_months[owner, what] or self.chance(0.2):
            return naive.Rate(((None, price(50, 1500, 4) if what == USAGE else price(999, 6999)),))
        if what != USAGE:
            return naive.Rate(((1, price(5000, 6999)), (2, price(3000, 4999)), (None, price(0, 1) * 1999)))
        tiers = (500, price(0, 2) * 5), (1000, price(600, 999, 4)), (None, price(100, 599, 4))
        pooled = not isinstance(owner, naive.Dealer) and self.chance(0.75)
        return naive.Rate(tiers, graduated=self.chance(0.5), pooled=pooled)

    def terms_of(self, version):
        rate = version.rate
        if len(rate.tiers) == 1:
            return {"amount": decimal(rate.each(1))}
        mode = TierMode.GRADUATED if rate.graduated else TierMode.VOLUME
        tiers = Tiers(mode, tuple(Tier(up_to, decimal(price)) for up_to, price in rate.tiers))
        scope = TierScope.RESELLER if rate.pooled else TierScope.DEALER
        return {"tiers": tiers} | ({"tier_scope": scope} if version.what == USAGE else {})

    def add_version(self, version):
        owner, id = version.owner, self.stored[version.owner].id
        if isinstance(owner, naive.Dealer):
            asked = {"account_id": self.stored[owner.reseller].id, "dealer_id": id}
        else:
            asked = {"price_list_id" if owner in self.lists else "account_id": id}
        asked |= {
            "id": uuid4(),
            "type": PRICE_TYPES[naive.kind_of(version.what)],
            "source_id": self.sources.get(version.what),
            "starts_at": instant(version.first),
            "requested_end_at": None if version.last == date.max else instant(version.last + DAY),
            "charge_existing_dealers": True if version.what == SETUP else None,
            **self.terms_of(version),
        }
        added = self.change(
            partial(self.model.versions.append, version),
            partial(add_price, **asked),
            applied=lambda **options: apply_price_to_charged(**asked, **options)[0],
            may_be_refused=version.first <= self.today,
        )
        self.stored[version] = added
        if self.charges and self.chance(0.2):
            with stores_nothing():
                add_price(**asked, context=self.context)

    def add_price(self):
        dealer = self.pick(self.model.dealers_of(self.reseller))
        owner = self.random.choice([self.reseller, dealer, self.random.choice([dealer, *self.lists])])
        what = self.random.choice([SETUP, BASE, BASE, *SOURCES, USAGE, USAGE, *([MINIMUM] * 2 * (owner is not dealer))])
        first, last = self.a_month(), date.max
        if not self.whole_months.setdefault((owner, what), what == MINIMUM or self.chance(0.6)):
            first += self.random.randrange(28) * DAY
        if self.chance(0.4):
            whole = self.whole_months[owner, what]
            last = plus(first, self.random.randint(1, 3)) - DAY if whole else first + self.random.randrange(50) * DAY
        if all(version.first != first for version in self.model.versions_of(owner, what)):
            self.add_version(naive.Version(owner, what, self.a_rate(owner, what), first, last))

    def correct_price(self):
        charge = self.a_charge(lambda charge: not charge.waived_at)
        version = charge and self.pick(v for v in self.model.versions if self.stored[v].id == charge.price_id)
        if version and (rate := self.a_rate(version.owner, version.what)) != version.rate:
            version.rate = rate
            self.log[-1] += f" {version}"
            service = partial(correct_price, price_id=self.stored[version].id, **self.terms_of(version))
            self.stored[version], _ = self.correct(service, feature="price correction")

    def join(self, name, month):
        asked = {"price_list_id": name and self.stored[name].id, "from_month": Month.of(month)}
        self.change(
            partial(self.reseller.lists.update, {month: name}),
            partial(set_price_list, account_id=self.story.reseller.id, charge_existing_dealers=True, **asked),
            may_be_refused=month <= self.today,
        )

    def change_list(self):
        """A reseller that leaves its list lacks prices, until it joins one again."""
        latest = max(self.reseller.lists)
        if not self.reseller.lists[latest]:
            self.join(self.random.choice(self.lists), latest)
        elif (month := self.a_month()) >= latest:
            self.join(self.random.choice([*self.lists * 3, *[None] * (month > self.today)]), month)

    def pay_ahead(self, months, month):
        length = next(each for each in TermLength if each.months == months)
        self.change(
            partial(self.reseller.terms.update, {month: months}),
            partial(set_billing_term, account_id=self.story.reseller.id, length=length, from_month=Month.of(month)),
            may_be_refused=month <= self.today,
        )

    def change_term(self):
        first, last = self.reseller.term_on(self.a_month())
        if (month := self.random.choice([first, last + DAY])) >= max(self.reseller.terms):
            self.pay_ahead(self.random.choice([1, 3, 12]), month)

    def add_discount(self):
        discount = naive.Discount(Fraction(self.random.choice(["7.25", "15", "33.33", "50", "100"])), self.a_month())
        if self.chance(0.4):
            discount.last = plus(discount.first, self.random.randrange(4))
        if self.chance(0.3):
            discount.kinds = tuple(self.random.sample(discount.kinds, 2))
        if self.chance(0.25):
            discount.dealer = self.pick(self.model.dealers_of(self.reseller))
        if self.chance(0.2):
            discount.source, discount.kinds = self.random.choice(SOURCES), (SUBSCRIPTION,)
        if self.chance(0.3):
            discount.first_months = self.random.randint(1, 3)
        service = partial(
            add_discount,
            id=uuid4(),
            account_id=self.story.reseller.id,
            name=f"Deal {len(self.reseller.discounts)}",
            percent=decimal(discount.percent),
            from_month=Month.of(discount.first),
            through_month=None if discount.last == date.max else Month.of(discount.last),
            charge_types=[CHARGE_TYPES[kind] for kind in discount.kinds],
            dealer_id=discount.dealer and self.stored[discount.dealer].id,
            source_id=self.sources.get(discount.source),
            first_months=discount.first_months,
        )
        self.stored[discount], _ = self.change(
            partial(self.reseller.discounts.append, discount), service, may_be_refused=self.is_charged(discount.first)
        )
        if self.chance(0.2):
            with stores_nothing():
                service(context=self.context)

    def end_discount(self):
        month = self.a_month()
        if discount := self.pick(each for each in self.reseller.discounts if each.first <= month < each.last):
            self.change(
                partial(setattr, discount, "last", month),
                partial(end_discount, discount_id=self.stored[discount].id, through_month=Month.of(month)),
                may_be_refused=self.is_charged(plus(month, 1)),
            )

    # Dealers and their usage

    def a_day_to_come(self):
        return self.today + self.random.choice([0, 0, 0, 5, 40]) * DAY

    def a_dealer(self, that=lambda dealer: True):
        """One that has not moved, and has no change dated ahead."""
        dealers = self.model.dealers_of(self.reseller)
        return self.pick(d for d in dealers if not d.successor and d.changes[-1].day <= self.today and that(d))

    def is_on(self, dealer, service):
        return next((each.turns_on for each in reversed(dealer.changes) if each.service == service), False)

    def onboard(self):
        day = self.today - self.random.randrange(28) * DAY if self.chance(0.3) else self.a_day_to_come()
        sources = self.random.sample(SOURCES, self.random.randint(1, 2))
        changes = [naive.Change(day, service, turns_on=True) for service in (BASE, *sources)]
        dealer = naive.Dealer(f"Dealer {len(self.model.dealers)}", self.reseller, changes)
        trial_ends = day + self.random.choice([0, 13, 30, 45]) * DAY if self.chance(0.4) else None
        dealer.trial_ends = trial_ends or date.min
        self.log.append(f"  {dealer} of {self.reseller} from {day}, {sources}, trial to {trial_ends}")
        self.model.dealers.append(dealer)
        self.stored[dealer] = onboard_dealer(
            account_id=self.story.reseller.id,
            name=dealer.name,
            source_ids=[self.sources[name] for name in sources],
            on=day,
            trial_ends_on=trial_ends,
            context=self.context,
        )
        if day > self.today:
            self.note("date ahead", day)

    def turn(self, dealer, service, day, *, on):
        self.log[-1] += f" {dealer} {service} {'on' if on else 'off'} {day}"
        dealer.changes.append(naive.Change(day, service, on))
        if service == BASE:
            turn = activate_dealer if on else disable_dealer
        else:
            turn = partial(add_source if on else remove_source, source_id=self.sources[service])
        turn(dealer_id=self.stored[dealer].id, on=day, context=self.context)
        if self.chance(0.2):
            with stores_nothing():
                turn(dealer_id=self.stored[dealer].id, on=day, context=self.context)
        self.note("start again" if on else "stop", day)
        if day > self.today:
            self.note("date ahead", day)

    def stop(self):
        if dealer := self.a_dealer(lambda dealer: self.is_on(dealer, BASE)):
            self.turn(dealer, BASE, self.a_day_to_come(), on=False)

    def come_back(self):
        if dealer := self.a_dealer(lambda dealer: not self.is_on(dealer, BASE)):
            self.turn(dealer, BASE, self.today, on=True)

    def add_or_remove_source(self):
        day, name = self.a_day_to_come(), self.random.choice(SOURCES)
        if dealer := self.a_dealer(lambda dealer: day <= dealer.stretches()[BASE][-1][1]):
            self.turn(dealer, name, day, on=not self.is_on(dealer, name))

    def move(self):
        def can_move(dealer, month):
            ends = [stretches[-1][1] for stretches in dealer.stretches().values() if stretches]
            is_settled = max(dealer.changes[-1].day, dealer.trial_ends + DAY) < month
            return is_settled and self.is_on(dealer, BASE) and all(end < month or end == date.max for end in ends)

        for month in [self.a_month() for _ in range(4)]:
            if dealer := self.a_dealer(partial(can_move, month=month)):
                break
        else:
            return
        target = self.pick(each for each in self.stories if each is not self.reseller)
        changes = [naive.Change(month, each, turns_on=True) for each in (BASE, *SOURCES) if self.is_on(dealer, each)]
        successor = naive.Dealer(f"Dealer {len(self.model.dealers)}", target, changes, predecessor=dealer)

        def in_model():
            dealer.successor = successor
            self.model.dealers.append(successor)

        self.log[-1] += f" {dealer} to {successor} of {target}"
        ids = {"dealer_id": self.stored[dealer].id, "account_id": self.stored[target].id}
        self.stored[successor], _ = self.change(in_model, partial(move_dealer, **ids, from_month=Month.of(month)))
        self.note("move", month - DAY)
        self.note("move", month)
        self.note("move", month, target)

    def use(self):
        for _ in range(3):
            dealer = self.pick(self.model.dealers_of(self.reseller))
            day = max(self.today - self.random.choice([0, 0, 3, 20, 35, 65]) * DAY, self.first_month)
            records = self.random.choice([7, 61, 333, 490, 960])
            id = self.story.use(self.stored[dealer], records=records, on=day, sent=self.now)
            self.model.rows.append(naive.Row(id, dealer, day, records))
            self.log[-1] += f" ({dealer}, {day}, {records})"
            reseller = dealer.holder_on(day).reseller
            if reseller in self.billed and day < month_of(self.billed[reseller][0]):
                self.note("late usage", day, reseller)

    def withdraw(self):
        if row := self.pick(row for row, _, _ in self.model.rated(self.reseller, self.model.rows)):
            self.log[-1] += f" {row}"
            self.model.rows.remove(row)
            self.correct(partial(withdraw_usage, row_ids=[row.id]), feature="withdrawn usage")

    # What finance does to charges and invoices

    def a_charge(self, that):
        return self.pick(c for c in self.charges.values() if c.reseller is self.reseller and that(c))

    def a_line(self):
        """A standing charge on an invoice that is not void."""
        charge = self.a_charge(lambda charge: charge.is_invoiced and charge.amount and not charge.waived_at)
        return charge and charge.lines.get(is_void=False)

    def note_invoice(self, feature, invoice):
        for period in invoice.lines.values_list("charge__period", flat=True):
            self.note(feature, period.first_day)

    def waive(self):
        if charge := self.a_charge(lambda charge: not charge.waived_at):
            self.log[-1] += f" {charge.subject}"
            self.correct(partial(waive_charge, charge_id=charge.id), feature="waiver")
            assert Charge.objects.get(id=charge.id).waived_at
            self.note("waiver", charge.subject.month)

    def rebill(self):
        if charge := self.a_charge(lambda charge: charge.waived_at):
            self.log[-1] += f" {charge.subject}"
            self.correct(partial(rebill_charge, charge_id=charge.id), feature="rebill")

    def credit_line(self):
        if (line := self.a_line()) and not self.has_note_for_an_amount(line.invoice):
            self.log[-1] += f" {self.charges[line.charge_id].subject}"
            self.story.credit(line.invoice, line_ids=[line.id], on=self.context.at)
            self.note("credit note", line.charge.period.first_day)

    def credit_amount(self):
        if (line := self.a_line()) and not self.has_note_for_an_amount(line.invoice) and line.charge.amount > 2:
            self.story.credit(line.invoice, "2", on=self.context.at)
            self.stored[line.invoice_id] = line.invoice
            self.note_invoice("credit note", line.invoice)

    def has_note_for_an_amount(self, invoice):
        return invoice.id in self.stored

    def void(self):
        invoices = self.story.reseller.invoices.filter(voided_on=None, credit_notes=None)
        if invoice := self.pick(invoices.order_by(*Invoice.OLDEST_FIRST)):
            reissue = self.chance(0.4)
            self.log[-1] += f" {invoice} {reissue=}"
            self.story.void(invoice, reissue=reissue, on=self.context.at)
            self.note_invoice("void", invoice)

    def close(self):
        if (month := next_to_close()) and month.last_day < self.today:
            close_from_checklist(month=month, through=True, reason="On time", context=self.context)
            for reseller in self.stories:
                self.note("closed month", month.first_day, reseller)

    # Runs, and what must hold

    def run(self):
        """Bill some of the resellers, on a billing day or on any other."""
        if self.chance(0.4):
            self.now = instant(self.today.replace(day=15) if self.today.day < 15 else plus(self.today, 1))
        self.bill([each for each in self.stories if each is self.reseller or self.chance(0.3)])

    def skip_a_run(self):
        self.now = instant(plus(self.today, 1)) + DAY

    def finish(self):
        self.now = instant(plus(self.today, 1))
        self.bill(list(self.stories))

    def bill(self, resellers):
        self.log.append(f"  {resellers} are billed on {self.today}")
        for reseller in resellers:
            self.bill_one(reseller)
        self.read_charges()
        for reseller in resellers if self.today.day != 15 else ():
            self.reseller = reseller
            self.check_charges()
            if self.reseller in self.billed:
                for month in naive.months(self.billed[self.reseller][0], self.today - DAY)[:-1]:
                    self.note("skipped run", month)  # None was dated the 1st after it.
            self.billed[self.reseller] = self.today, {row.id for row in self.model.rows}
        assert not self.bill_one(self.random.choice(resellers))
        assert set(Charge.objects.filter(cancelled_at=None).values_list("id", flat=True)) == set(self.charges)
        connection.check_constraints()
        assert not find_differences()

    def bill_one(self, reseller):
        return bill_account(account_id=self.stored[reseller].id, on=self.today, context=self.context).invoices

    def read_charges(self, *, may_forgive=False):
        """Read the charges that are not cancelled. A new one must have today's tier, and none is waived unasked."""
        known, names = self.charges, {id: name for name, id in self.sources.items()}
        modelled = {record.id: thing for thing, record in self.stored.items()}
        charges = list(Charge.objects.filter(cancelled_at=None))
        for charge in charges:
            what = KINDS[charge.type]
            what = names.get(charge.source_id, BASE) if what == SUBSCRIPTION else what
            charge.reseller = modelled[charge.account_id]
            charge.subject = naive.Subject(modelled.get(charge.dealer_id), charge.period.first_day, what)
        charges.sort(key=lambda charge: (str(charge.subject), charge.created_at, charge.counted_from, charge.amount))
        self.charges = {charge.id: charge for charge in charges}
        for charge in charges:
            if charge.id not in known and charge.tier_count is not None:
                self.check_tier(charge, known.values())
            if charge.waived_at and not (charge.id in known and known[charge.id].waived_at):
                assert may_forgive
                self.forgive(charge)

    def check_tier(self, charge, earlier):
        """The months that fall due together share the tier of the first to be recorded."""
        dealer, _, service = charge.subject
        due = {subject: due for subject, _, due in self.model.due_months(charge.reseller, self.today)}
        counts = {self.model.tier_count(charge.reseller, month_of(due[charge.subject]), service)}
        same = [each for each in earlier if (each.subject.dealer, each.subject.what) == (dealer, service)]
        counts |= {each.tier_count for each in same if due.get(each.subject) == due[charge.subject]}
        assert charge.tier_count in counts, charge.subject

    def forgive(self, charge):
        """Keep the rows that a waived line of usage was for. The rules give no figure once only a part is waived."""
        if charge.subject.what == USAGE:
            _, seen = self.billed[charge.reseller]
            rated = self.model.rated(charge.reseller, [row for row in self.model.rows if row.id in seen])
            rows = [row for row, subject, version in rated if version and subject == charge.subject]
            parts = [c for c in self.charges.values() if (c.reseller, c.subject) == (charge.reseller, charge.subject)]
            self.forgiven_rows[charge.id] = {row.id for row in rows}
            if len(parts) > 1 or sum(row.records for row in rows) != charge.quantity:
                self.partly_forgiven.add(charge.id)

    def charges_of(self, reseller):
        return [charge for charge in self.charges.values() if charge.reseller is reseller]

    def is_charged(self, since):
        return since <= self.today or any(charge.subject.month >= since for charge in self.charges_of(self.reseller))

    def owed(self, reseller, *, rows, forgiven_rows=frozenset()):
        counts = {c.subject: c.tier_count for c in self.charges_of(reseller) if c.tier_count is not None}
        return self.model.owed(reseller, self.today, rows=rows, recorded_counts=counts, forgiven_rows=forgiven_rows)

    def what_is_charged_should_be(self):
        """What the model makes of each standing charge that is right as it stands."""
        should_be = {}
        for reseller in filter(self.charges_of, self.stories):
            _, seen = self.billed.get(reseller, (None, ()))
            owed = self.owed(reseller, rows=[row for row in self.model.rows if row.id in seen])
            standing = self.standing(reseller)
            should_be |= {(reseller, each): n for each, n in standing.items() if n and owed.get(each) == n}
        return should_be

    def standing(self, reseller):
        """By subject, before anything that an earlier note for an amount held back was deducted."""
        deducted, amounts = deducted_from(self.stored[reseller].id), Counter()
        for charge in self.charges_of(reseller):
            amounts[charge.subject] += 0 if charge.waived_at else Fraction(charge.amount + deducted.get(charge.id, 0))
        return amounts

    def check_charges(self):
        reseller, standing = self.reseller, self.standing(self.reseller)
        waived = [charge for charge in self.charges.values() if charge.waived_at]
        forgiven_rows = {id for c in waived if c.reseller is reseller for id in self.forgiven_rows.get(c.id, ())}
        owed = self.owed(reseller, rows=self.model.rows, forgiven_rows=forgiven_rows)
        in_full = self.owed(reseller, rows=self.model.rows)
        for charge in (each for each in waived if each.reseller is reseller):
            if charge.subject.what != USAGE:
                owed[charge.subject] = 0
            elif charge.id in self.partly_forgiven:
                for subject in {*owed, *standing}:
                    if (subject.month, subject.what) == charge.subject[1:]:
                        owed[subject] = min(standing[subject], in_full.get(subject, 0))
        wrong = {
            subject: (float(standing[subject]), float(owed.get(subject) or 0))
            for subject in {*owed, *standing}
            if standing[subject] != (owed.get(subject) or 0) and (subject.what, owed.get(subject, 0)) != (MINIMUM, None)
        }
        assert not wrong, f"{reseller} is charged the first amount, and owes the second: {wrong}"
        assert all(c.is_invoiced or c.waived_at or c.billing_day > self.today for c in self.charges_of(reseller))
        for charge in self.charges_of(reseller):
            self.note_terms(charge)

    def note_terms(self, charge):
        dealer, month, what = charge.subject
        owner = next((v.owner for v in self.model.versions if self.stored[v].id == charge.price_id), None)
        first, last = self.reseller.term_on(month)
        has = {
            "list": owner in self.lists,
            "special price": owner and owner not in self.lists,
            "discount": charge.discount_amount,
            "minimum": what == MINIMUM,
            "pooled tier": what == USAGE and not dealer,
            "subscription tier": charge.tier_count,
            "annual term": naive.months_between(first, last) == 11,
            "trial": dealer and dealer.trial_ends != date.min and month <= dealer.trial_ends + DAY,
        }
        self.features[self.reseller, month] |= {feature for feature, is_there in has.items() if is_there}
