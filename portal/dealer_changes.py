"""The changes that a reseller can make to its dealers, and the effect of each, in the active language."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import ClassVar, NamedTuple
from uuid import UUID

from django.utils.translation import gettext as _

from accounts.models import Dealer, Source
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import atomic, rolled_back_if
from core.language import write_day, write_month
from invoicing.values import DraftLine
from invoicing.wording import describe
from products.resellers.printing import join_equal_months
from products.resellers.quotes import Quote, quote_activation, quote_dealer, quote_source
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import activate_dealer, disable_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.subscriptions import Stopped, lock_dealer, lock_reseller
from products.resellers.warnings import dealer_name_warnings, source_removal_warnings


class QuotePart(NamedTuple):
    title: str
    total: Decimal
    lines: Sequence[tuple[str, Decimal]]


@dataclass(frozen=True)
class Effect:
    sentences: Sequence[str]
    quote: Quote | None = None

    @property
    def parts(self) -> list[QuotePart]:
        if not (quote := self.quote):
            return []
        monthly = _("Each month from %(month)s") % {"month": write_month(quote.monthly_from)}
        return [
            QuotePart(_("Charged now"), quote.now, _worded(quote.now_lines)),
            *([QuotePart(_("Charged later"), quote.later, _worded(quote.later_lines))] if quote.later_lines else []),
            QuotePart(monthly, quote.monthly, _worded(quote.monthly_lines)),
        ]

    @property
    def digest(self) -> str:
        """It differs whenever the customer would have to agree again."""
        amounts = [(part.title, f"{part.total.normalize():f}") for part in self.parts]
        terms = self.quote and (self.quote.term_months, self.quote.is_complete)
        return sha256(repr([self.sentences, amounts, terms]).encode()).hexdigest()


def _worded(lines: Sequence[DraftLine]) -> list[tuple[str, Decimal]]:
    return [
        (describe(line.charge, line.currency, source_name=line.source_name), line.charge.amount)
        for line in join_equal_months(lines)
    ]


class Change(ABC):
    outcome: ClassVar[str]  # Names the notice that follows it.
    dealer_id: UUID

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def lock(self) -> None:
        """Take its locks, and read again what they guard."""

    @abstractmethod
    def is_made(self, today: date) -> bool: ...

    @abstractmethod
    def effect(self, context: Context) -> Effect:
        """Store nothing, and refuse whatever `make` would."""

    @abstractmethod
    def make(self, context: Context) -> object: ...


@dataclass
class AddDealer(Change):
    outcome = "added"
    dealer_id: UUID
    account_id: UUID
    name: str
    sources: Sequence[Source]

    @property
    def title(self) -> str:
        return _("Add %(dealer)s") % {"dealer": self.name}

    def lock(self) -> None:
        find_repeat(Dealer, self.dealer_id, {"account_id": self.account_id, "name": self.name})
        lock_reseller(self.account_id)

    def is_made(self, today: date) -> bool:
        return Dealer.objects.filter(id=self.dealer_id, account=self.account_id).exists()

    def effect(self, context: Context) -> Effect:
        quote = quote_dealer(
            account_id=self.account_id, name=self.name, source_ids=[each.id for each in self.sources], context=context
        )
        words = {"day": write_day(context.today), "sources": ", ".join(each.name for each in self.sources)}
        sentences = [_("The dealer starts on %(day)s, with %(sources)s.") % words]
        if dealer_name_warnings(self.name, id=None, account_id=self.account_id):
            sentences.append(_("You already have a dealer of this name. Each is billed separately."))
        return Effect(sentences, quote)

    def make(self, context: Context) -> Dealer:
        source_ids = [each.id for each in self.sources]
        return onboard_dealer(
            id=self.dealer_id, account_id=self.account_id, name=self.name, source_ids=source_ids, context=context
        )


class ChangeOfDealer(Change):
    def __init__(self, dealer: Dealer) -> None:
        self.dealer, self.dealer_id = dealer, dealer.id

    def lock(self) -> None:
        self.dealer = lock_dealer(self.dealer_id)[1]


class ChangeOfSource(ChangeOfDealer):
    def __init__(self, dealer: Dealer, source: Source) -> None:
        super().__init__(dealer)
        self.source = source


class AddSource(ChangeOfSource):
    outcome = "source-added"

    @property
    def title(self) -> str:
        return _("Add %(source)s to %(dealer)s") % {"source": self.source, "dealer": self.dealer}

    def is_made(self, today: date) -> bool:
        latest = self.dealer.latest.get(self.source.id)
        return bool(latest and not latest.asked_end and not latest.has_ended(today))

    def effect(self, context: Context) -> Effect:
        quote = quote_source(dealer_id=self.dealer_id, source_id=self.source.id, context=context)
        on = max(context.today, self.dealer.onboarded_on)
        if self.source.id in {each.source_id for each in self.dealer.sources_on(on)}:
            sentences = [_("The removal is called off, and the source carries on.")]
        else:
            sentences = [_("The source starts on %(day)s.") % {"day": write_day(on)}]
        if ends_on := self.dealer.base.ends_on:
            sentences.append(_("It ends with the dealer, on %(day)s.") % {"day": write_day(ends_on)})
        return Effect(sentences, quote)

    def make(self, context: Context) -> object:
        return add_source(dealer_id=self.dealer_id, source_id=self.source.id, context=context)


class RemoveSource(ChangeOfSource):
    outcome = "source-removed"

    @property
    def title(self) -> str:
        return _("Remove %(source)s from %(dealer)s") % {"source": self.source, "dealer": self.dealer}

    def is_made(self, today: date) -> bool:
        return self.dealer.latest[self.source.id].asked_end is not None

    def effect(self, context: Context) -> Effect:
        starts_on = self.dealer.latest[self.source.id].starts_on
        sentences = _describe_stop(self.make, self.dealer, starts_on=starts_on, context=context)
        if source_removal_warnings(self.dealer, self.source.id):
            sentences.append(_("This is the dealer's last source. Its base fee goes on until you disable the dealer."))
        return Effect(sentences)

    def make(self, context: Context) -> Stopped:
        return remove_source(dealer_id=self.dealer_id, source_id=self.source.id, context=context)


class Disable(ChangeOfDealer):
    outcome = "disabled"

    @property
    def title(self) -> str:
        return _("Disable %(dealer)s") % {"dealer": self.dealer}

    def is_made(self, today: date) -> bool:
        return self.dealer.base.asked_end is not None

    def effect(self, context: Context) -> Effect:
        sentences = _describe_stop(self.make, self.dealer, starts_on=self.dealer.onboarded_on, context=context)
        return Effect([*sentences, _("All its sources end with it.")])

    def make(self, context: Context) -> Stopped:
        return disable_dealer(dealer_id=self.dealer_id, context=context)


class Reactivate(ChangeOfDealer):
    outcome = "reactivated"

    @property
    def title(self) -> str:
        return _("Reactivate %(dealer)s") % {"dealer": self.dealer}

    def is_made(self, today: date) -> bool:
        return not (self.dealer.base.asked_end or self.dealer.base.has_ended(today))

    def effect(self, context: Context) -> Effect:
        if self.dealer.base.has_ended(context.today):
            sentence = _("The dealer starts again on %(day)s, with the sources that ended with it.")
            sentence %= {"day": write_day(context.today)}
        else:
            sentence = _("The end is called off, and the dealer carries on.")
        return Effect([sentence], quote_activation(dealer_id=self.dealer_id, context=context))

    def make(self, context: Context) -> object:
        return activate_dealer(dealer_id=self.dealer_id, context=context)


@atomic
def _describe_stop(
    stop: Callable[[Context], Stopped], dealer: Dealer, *, starts_on: date, context: Context
) -> list[str]:
    """Only the service knows the last day, so it is run and rolled back."""
    with rolled_back_if(True):
        ends_on = stop(context).ends_on
    day = {"day": write_day(ends_on)}
    if context.today < starts_on and ends_on < starts_on:
        return [_("It has not started yet. The start is called off, and nothing is charged.")]
    if dealer.trial_ends_on and ends_on <= dealer.trial_ends_on:
        return [_("It ends with the trial, on %(day)s, and nothing is charged.") % day]
    return [_("It ends on %(day)s. It is billed until then, and nothing is credited.") % day]
