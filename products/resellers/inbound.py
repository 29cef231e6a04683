"""The bus's messages about dealers and their sources."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from uuid import UUID

from rest_framework import serializers

from accounts.locking import lock_accounts
from accounts.models import Account, Dealer, Source, Subscription
from accounts.moves import Holders, records_of
from core.api import fields
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.errors import Conflict, Refused
from events import inbox
from products.resellers.periods import Change
from products.resellers.services.apply_waiting import (
    DAY,
    DEALER,
    RESELLER,
    SOURCE,
    SUBSCRIPTION,
    apply_waiting_for,
    not_yet,
    sources_named,
)
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.reported_changes import report_dealer_stop, report_source_change
from products.resellers.warnings import billed_elsewhere_warnings


class EndedDay(fields.Day):
    """The sender's clean-up runs on a 1st, and reports what ended the day before."""

    def to_internal_value(self, data: object) -> date:
        day = super().to_internal_value(data)
        return day - ONE_DAY if day.day == 1 else day


class AboutDealerSerializer(inbox.PayloadSerializer):
    dealerId = fields.Id(source="dealer_id")


class OnboardedSerializer(AboutDealerSerializer):
    resellerId = fields.Id(source="account_id")
    onboardedDate = fields.Day(source="on")
    scrapingSourceIds = fields.Items(source="source_ids", child=fields.Id(), allow_empty=False)
    dealerName = fields.Text(source="name", max_length=200, default="")


class DeactivationScheduledSerializer(AboutDealerSerializer):
    scheduledDeactivationDate = fields.Day(source="on")


class DeactivatedSerializer(AboutDealerSerializer):
    deactivatedDate = EndedDay(source="on")


class AboutSourceSerializer(AboutDealerSerializer):
    sourceType = serializers.CharField(source="source_name", max_length=200)


class SourceAddedSerializer(AboutSourceSerializer):
    addedDate = fields.Day(source="on")


class RemovalScheduledSerializer(AboutSourceSerializer):
    scheduledRemovalDate = fields.Day(source="on")


class SourceRemovedSerializer(AboutSourceSerializer):
    removedDate = EndedDay(source="on")


def _onboard(
    type: str, *, dealer_id: UUID, account_id: UUID, on: date, source_ids: Sequence[UUID], name: str, context: Context
) -> bool:
    if dealer := Dealer.objects.filter(id=dealer_id).first():
        _check_same(dealer, account_id=account_id, on=on, source_ids=source_ids)
        return False
    if not Account.objects.filter(id=account_id).exists():
        raise not_yet(f"There is no reseller with the id {account_id}. Add it.", RESELLER, account_id)
    if unknown := set(source_ids) - Source.objects.in_bulk(source_ids).keys():
        raise not_yet(f"There is no source with the id {min(unknown)}. Add it.", SOURCE, min(unknown))
    _check_not_ahead(on, context=context)
    onboard_dealer(
        id=dealer_id, account_id=account_id, name=name or str(dealer_id), source_ids=source_ids, on=on, context=context
    )
    apply_waiting_for(DEALER, dealer_id, context=context)
    return True


def _check_same(dealer: Dealer, *, account_id: UUID, on: date, source_ids: Sequence[UUID]) -> None:
    """The dealer may have been renamed since, or have come from an import."""
    first_sources = dealer.subscriptions.filter(starts_on=on).values_list("source", flat=True)
    if (dealer.account_id, dealer.onboarded_on) != (account_id, on) or set(source_ids) - set(first_sources):
        raise Conflict(
            f"{dealer} is already onboarded, on {dealer.onboarded_on} for {dealer.account}, and this message gives "
            "another day, reseller or source. Correct or activate the dealer by hand, and dismiss this."
        )


def _stop_dealer(type: str, *, dealer_id: UUID, on: date, context: Context) -> bool:
    dealer_id = _find_dealer(dealer_id, on=on)
    _note_billed_elsewhere(dealer_id, None, on=on, context=context)
    with _left_to_finance():
        return report_dealer_stop(type=type, dealer_id=dealer_id, on=on, context=context)


def _add_source(type: str, *, dealer_id: UUID, source_name: str, on: date, context: Context) -> bool:
    dealer_id = _find_dealer(dealer_id, on=on)
    source, change = _find_source(source_name), Change(on, is_stop=False)
    _check_not_ahead(on, context=context)
    with _left_to_finance():
        is_new = report_source_change(
            type=type, dealer_id=dealer_id, source_id=source.id, change=change, context=context
        )
    apply_waiting_for(SUBSCRIPTION, dealer_id, source.id, context=context)
    return is_new


def _stop_source(type: str, *, dealer_id: UUID, source_name: str, on: date, context: Context) -> bool:
    dealer_id = _find_dealer(dealer_id, on=on)
    source, change = _find_source(source_name), Change(on, is_stop=True)
    if not Subscription.objects.filter(dealer=dealer_id, source=source).exists():
        raise not_yet(f"The dealer {dealer_id} does not have {source} yet. Add it.", SUBSCRIPTION, dealer_id, source.id)
    _note_billed_elsewhere(dealer_id, source, on=on, context=context)
    with _left_to_finance():
        return report_source_change(type=type, dealer_id=dealer_id, source_id=source.id, change=change, context=context)


def _scheduled(stop: Callable[..., bool], type: str, *, dealer_id: UUID, on: date, **more: object) -> bool:
    """A scheduled day is any day of the last month of service, or of the trial."""
    is_on_trial = Dealer.objects.filter(id=dealer_id, onboarded_on__lte=on, trial_ends_on__gte=on).exists()
    return stop(type, dealer_id=dealer_id, on=on if is_on_trial else Month.of(on).last_day, **more)


def _note_billed_elsewhere(dealer_id: UUID, source: Source | None, *, on: date, context: Context) -> None:
    """Nobody reads a warning on the bus, so finance gets a notice. It is undone if the stop is refused."""
    month = Month.of(on)
    running = Subscription.objects.filter(dealer=dealer_id, source=source).exclude(ends_on__lte=month.last_day)
    for warning in billed_elsewhere_warnings(Dealer.objects.filter(id__in=running.values("dealer")), stop_on=on):
        message = f"{source or 'The dealer'} was stopped with {month}. {warning} Then dismiss this."
        key = f"{dealer_id} {source.id if source else 'base'} {month}"
        inbox.leave_notice(Refused(message, code="BILLED_ELSEWHERE"), key=key, context=context)


def _find_dealer(id: UUID, *, on: date) -> UUID:
    """Return the id that the dealer had on a day, as the sender may not know of a move."""
    if not (dealer := Dealer.objects.filter(id=id).first()):
        raise not_yet(f"There is no dealer with the id {id}. Onboard it.", DEALER, id)
    lock_accounts(records_of(dealer).values_list("account", flat=True))  # First, as a move does.
    return Holders([id]).on(on, id)


def _check_not_ahead(day: date, *, context: Context) -> None:
    if day > context.today:
        raise not_yet(f"{day} is still to come.", DAY, day)


def _find_source(name: str) -> Source:
    found = sources_named(name, Source.objects.all())
    if not found:
        raise not_yet(f"There is no source with the name or id {name!r}. Add it.", SOURCE, name)
    if len(found) > 1:
        raise Refused(f"{len(found)} sources are named {name!r}. Rename one, and retry.", code="AMBIGUOUS_SOURCE")
    return found[0]


@contextmanager
def _left_to_finance() -> Iterator[None]:
    """A message cannot say what an earlier credit note was for."""
    try:
        yield
    except Refused as refusal:
        if refusal.code != "EARLIER_CREDITS":
            raise
        advice = "To choose, make this change on the dealer's page. Then retry this message."
        raise Refused(f"{refusal} {advice}", code=refusal.code) from refusal


TYPES: dict[str, tuple[type[AboutDealerSerializer], inbox.Apply]] = {
    "DealerOnboardedEvent": (OnboardedSerializer, _onboard),
    "DealerDeactivationScheduledEvent": (DeactivationScheduledSerializer, partial(_scheduled, _stop_dealer)),
    "DealerDeactivatedEvent": (DeactivatedSerializer, _stop_dealer),
    "ScrapingSourceAddedEvent": (SourceAddedSerializer, _add_source),
    "ScrapingSourceRemovalScheduledEvent": (RemovalScheduledSerializer, partial(_scheduled, _stop_source)),
    "ScrapingSourceRemovedEvent": (SourceRemovedSerializer, _stop_source),
}


def register() -> None:
    for name, (serializer, apply) in TYPES.items():
        inbox.register(name, serializer, partial(apply, name), scope="accounts.write")
