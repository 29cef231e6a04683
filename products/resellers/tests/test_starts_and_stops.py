import pytest

from core.errors import Refused
from events.models import Event
from invoicing.models import Charge
from products.resellers.services.clean_up import announce_ends
from products.resellers.services.dealer_status import activate_dealer, disable_dealer
from products.resellers.services.reseller_status import activate_reseller, disable_reseller
from products.resellers.services.update_dealer import update_dealer
from tests.factories import ResellerFactory
from tests.story import context_at, day
from tests.support.no_writes import refused


@pytest.fixture
def dealer(story):
    """Pays 50 + 30 + 15 a month, and is billed through April."""
    story.prices(setup="100", base="50", Craigslist="30", Facebook="15", per_record="0.10")
    dealer = story.onboard(on="2026-04-01", sources=["Craigslist", "Facebook"])
    story.bill(on="2026-04-15")
    return dealer


def test_a_removed_source_ends_with_the_month_and_nothing_is_credited(story, dealer):
    assert story.remove(dealer, "Facebook", on="2026-04-16") == day("2026-04-30")
    assert story.bill(on="2026-05-01").totals == ["80.00"]


def test_turning_on_again_by_month_end_only_cancels_the_end(story, dealer):
    story.remove(dealer, "Facebook", on="2026-04-16")
    story.disable(dealer, on="2026-04-17")
    story.add(dealer, "Facebook", on="2026-04-18")
    story.activate(dealer, on="2026-04-30")

    assert story.bill(on="2026-05-01").totals == ["95.00"]


def test_a_dealer_returns_with_the_sources_that_ended_with_it_and_no_second_setup(story, dealer):
    story.remove(dealer, "Facebook", on="2026-04-16")
    story.disable(dealer, on="2026-04-17")
    story.activate(dealer, on="2026-06-10")

    assert story.bill(on="2026-06-15").lines == [
        ("Base subscription - Prorated for 21 days", "35.00"),
        ("Craigslist - Prorated for 21 days", "21.00"),
    ]


def test_a_return_does_not_charge_months_that_were_forgiven(story, dealer):
    story.void(story.bill(on="2026-06-01").invoices[0], on="2026-06-02")
    disable_dealer(dealer_id=dealer.id, on=day("2026-04-20"), context=context_at("2026-06-05"))
    activate_dealer(dealer_id=dealer.id, on=day("2026-05-10"), context=context_at("2026-06-06"))

    assert story.bill(on="2026-06-15").lines == []
    assert story.bill(on="2026-07-01").totals == ["95.00"]


def test_repeating_a_change_changes_nothing(story, dealer):
    story.remove(dealer, "Facebook", on="2026-04-16")
    story.disable(dealer, on="2026-04-17")
    before = (Event.objects.count(), Charge.objects.count())

    story.add(dealer, "Craigslist", on="2026-04-18")
    assert story.remove(dealer, "Facebook", on="2026-05-03") == day("2026-04-30")
    assert story.disable(dealer, on="2026-05-03") == day("2026-04-30")

    assert (Event.objects.count(), Charge.objects.count()) == before


def test_changes_that_make_no_sense_are_refused(story, dealer):
    with pytest.raises(Refused, match="was onboarded"):
        disable_dealer(dealer_id=dealer.id, on=day("2026-03-31"), context=context_at("2026-04-20"))
    with pytest.raises(Refused, match="more than two years ahead"):
        disable_dealer(dealer_id=dealer.id, on=day("2028-04-21"), context=context_at("2026-04-20"))
    story.disable(dealer, on="2026-04-20")
    with pytest.raises(Refused, match="before the previous change"):
        story.activate(dealer, on="2026-04-19")
    with pytest.raises(Refused, match="ended on 2026-04-30"):
        story.add(dealer, "CarGurus", on="2026-05-01")
    with pytest.raises(Refused, match="Move it"):
        update_dealer(
            dealer_id=dealer.id, account_id=ResellerFactory(name="Other").id, context=context_at("2026-05-01")
        )


@pytest.mark.parametrize("is_cleaned_up", [False, True])
def test_a_dealer_who_left_in_april_still_pays_aprils_usage(story, dealer, is_cleaned_up):
    story.use(dealer, records=530, on="2026-04-20")
    story.disable(dealer, on="2026-04-21")
    if is_cleaned_up:
        announce_ends(context=context_at("2026-05-01"))

    assert story.bill(on="2026-05-01").lines == [("April usage - 530 records processed", "53.00")]
    assert story.bill(on="2026-05-01").lines == []


def test_disabling_a_reseller_ends_all_its_dealers_with_the_month(story, dealer):
    disable_reseller(account_id=story.reseller.id, context=context_at("2026-04-16"))
    story.onboard("Latecomer", on="2026-04-21")

    assert story.bill(on="2026-06-01").totals == ["126.67"]  # The latecomer's 100 + 16.67 + 10, and no May.


def test_calling_off_a_resellers_end_keeps_the_dealers_that_had_not_left(story, dealer):
    leaver = story.onboard("Leaver", on="2026-04-01", billed_through="2026-04")
    disable_reseller(account_id=story.reseller.id, context=context_at("2026-04-16"))
    story.disable(leaver, on="2026-04-17")
    activate_reseller(account_id=story.reseller.id, context=context_at("2026-04-30"))

    assert story.bill(on="2026-05-01").totals == ["95.00"]


def test_disabling_a_dealer_that_ended_with_its_reseller_changes_nothing(story, dealer):
    disable_reseller(account_id=story.reseller.id, context=context_at("2026-04-16"))
    events = Event.objects.count()

    assert story.disable(dealer, on="2026-06-10") == day("2026-04-30")
    assert Event.objects.count() == events


def test_a_dealer_that_moves_in_is_not_billed_twice_for_its_history(story):
    story.prices(setup="100", base="50", Craigslist="30", per_record="0.10")
    dealer = story.onboard(on="2025-06-10", billed_through="2026-04", usage_billed_through="2026-03")
    story.use(dealer, records=999, on="2026-03-31")
    story.use(dealer, records=100, on="2026-04-01")

    assert story.bill(on="2026-05-01").totals == ["90.00"]
    with pytest.raises(Refused, match="in or before that month"):
        story.onboard(on="2026-05-01", billed_through="2026-04")


def test_no_dealer_starts_in_the_months_when_its_reseller_was_disabled(story):
    story.prices(base="50", Craigslist="30")
    dealer = story.onboard(on="2026-04-01")
    disable_reseller(account_id=story.reseller.id, context=context_at("2026-04-10"))
    activate_reseller(account_id=story.reseller.id, context=context_at("2026-07-01"))

    with refused("2026-07-01 or a later day"):
        story.activate(dealer, on="2026-05-10")
    with refused("2026-07-01 or a later day"):
        story.onboard("Other", on="2026-06-30")
    story.activate(dealer, on="2026-07-01")

    assert story.bill(on="2026-07-15").totals == ["160.00"]
