"""Trials, stops that wait for a term, and dates ahead. Setup costs 100, the base 60 a month and each source 30."""

import pytest
import time_machine

from accounts.models import Dealer
from backoffice.verify.books import find_differences
from events.models import Event
from invoicing.models import Charge, Correction
from products.resellers.admin.dealer_actions import CallOffDealer
from products.resellers.services.backdate_stop import backdate_dealer_stop, backdate_reseller_stop
from products.resellers.services.clean_up import announce_dated_changes
from products.resellers.services.correct_dates import correct_dealer
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import disable_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.reseller_status import activate_reseller, disable_reseller
from products.resellers.tests.bus import Messages, deliver
from tests.story import Story, context_at, day, instant, source
from tests.support.api_client import Api
from tests.support.no_writes import refused


@pytest.fixture
def story(db):
    story = Story()
    story.prices(setup="100", base="60", Craigslist="30", Facebook="30", per_record="0.10")
    return story


@pytest.fixture
def on_trial(story):
    return story.onboard(on="2026-04-01", trial="2026-04-15")


@pytest.fixture
def annual(story):
    """Has paid 100 + 12 x 90 for 2026."""
    story.term("Annual", start="2026-01")
    dealer = story.onboard(on="2026-01-01")
    assert owed(story, on="2026-01-15") == 1180
    return dealer


def owed(story, *, on):
    story.bill(on=on)
    assert find_differences() == []
    return story.net_due


def published(on):
    announce_dated_changes(context=context_at(on))
    return sorted(
        Event.objects.filter(type__regex="^(Dealer|Scraping)")
        .exclude(type="DealerCorrected")
        .values_list("type", flat=True)
    )


def correct_trial(dealer, trial, *, on):
    right = {"trial_ends_on": trial and day(trial)}
    correct_dealer(dealer_id=dealer.id, right=right, reason="Mistyped", context=context_at(on))


def test_billing_starts_the_day_after_a_trial_and_follows_its_correction(story, on_trial):
    story.use(on_trial, records=100, on="2026-04-15")
    assert not Charge.objects.exists()
    assert owed(story, on="2026-05-01") == 100 + 45 + 90

    correct_trial(on_trial, None, on="2026-05-02")
    assert owed(story, on="2026-06-01") == 100 + 3 * 90 + 10


def test_a_stop_during_a_trial_ends_with_it_and_can_be_taken_back(story, on_trial):
    story.add(on_trial, "Facebook", on="2026-04-02")
    assert story.remove(on_trial, "Facebook", on="2026-04-03") == day("2026-04-15")
    assert story.disable(on_trial, on="2026-04-05") == day("2026-04-15")
    assert owed(story, on="2026-04-15") == 0

    story.activate(on_trial, on="2026-04-15")
    assert owed(story, on="2026-05-01") == 100 + 45 + 90


def test_a_dealer_that_left_during_its_trial_pays_its_setup_when_it_returns(story, on_trial):
    story.disable(on_trial, on="2026-04-05")
    story.activate(on_trial, on="2026-04-21")
    assert owed(story, on="2026-05-01") == 100 + 30 + 90

    # With a shorter trial, the stop ended with April, and the return only took it back.
    correct_trial(on_trial, "2026-04-03", on="2026-05-02")
    assert owed(story, on="2026-05-15") == 100 + 81 + 90


@pytest.mark.parametrize("of_reseller", [False, True])
def test_a_late_stop_within_the_trial_credits_everything(story, on_trial, of_reseller):
    story.bill(on="2026-05-01")
    late = {"on": day("2026-04-10"), "context": context_at("2026-05-02")}
    with refused("earliest day allowed is 2026-05-01"):
        disable_dealer(dealer_id=on_trial.id, **late)

    if of_reseller:
        backdate_reseller_stop(account_id=story.reseller.id, reason="Late", **late)
    else:
        assert backdate_dealer_stop(dealer_id=on_trial.id, reason="Late", **late)[0] == day("2026-04-15")
    assert owed(story, on="2026-06-01") == 0


def test_a_resellers_stop_ends_a_dealer_on_trial_with_the_trial(story, on_trial):
    disable_reseller(account_id=story.reseller.id, context=context_at("2026-04-05"))
    assert Dealer.objects.get().base.ends_on == day("2026-04-15")

    activate_reseller(account_id=story.reseller.id, context=context_at("2026-04-06"))
    assert owed(story, on="2026-05-01") == 100 + 45 + 90


def test_a_stop_waits_for_the_end_of_the_term(story, annual):
    ids = {"dealer_id": annual.id, "context": context_at("2026-03-10")}
    for stopped in remove_source(**ids, source_id=source("Craigslist").id), disable_dealer(**ids):
        assert stopped.ends_on == day("2026-12-31")
        assert "end of the billing term" in stopped.message
    assert disable_reseller(account_id=story.reseller.id, context=ids["context"]).ends_on == day("2026-12-31")
    assert owed(story, on="2027-01-01") == 1180


def test_a_late_stop_credits_only_the_terms_after_its_own(story, annual):
    assert owed(story, on="2027-01-01") == 1180 + 1080
    late = {"dealer_id": annual.id, "on": day("2026-03-10"), "context": context_at("2027-01-05")}
    with refused("earliest day allowed is 2027-01-01"):
        disable_dealer(**late)

    assert backdate_dealer_stop(**late, reason="Late")[0] == day("2026-12-31")
    assert owed(story, on="2027-02-01") == 1180


def test_a_reported_stop_waits_for_the_term_and_a_later_start_takes_it_back(story, annual):
    messages = Messages(story.reseller.id, annual.id)
    assert deliver(messages.removing("Craigslist", "2026-03-31"), on="2026-03-10") == "Applied"
    assert Dealer.objects.get().sources[0].ends_on == day("2026-12-31")

    assert deliver(messages.added("Craigslist", "2026-06-05"), on="2026-06-05") == "Applied"
    assert owed(story, on="2027-01-01") == 1180 + 1080


def test_a_change_of_term_moves_stops_but_not_an_end_that_came_with_the_dealer(story):
    dealer, context = story.onboard(on="2026-04-01"), context_at("2026-04-02")
    sources = [source("Craigslist").id]
    onboard_dealer(
        account_id=story.reseller.id, name="Z", source_ids=sources, ended_on=day("2026-08-10"), context=context
    )
    disable_dealer(dealer_id=dealer.id, on=day("2026-08-10"), context=context)
    disable_reseller(account_id=story.reseller.id, on=day("2026-10-10"), context=context)

    def ends():
        story.reseller.refresh_from_db()
        found = (each.ends_on for dealer in Dealer.objects.order_by("name") for each in dealer.periods)
        return [str(each) for each in (*found, story.reseller.ends_on)]

    story.term("Quarterly", start="2026-07", on="2026-04-03")
    assert ends() == ["2026-09-30"] * 2 + ["2026-08-31"] * 2 + ["2026-12-31"]
    story.term("Monthly", start="2026-07", on="2026-04-04")
    assert ends() == ["2026-08-31"] * 4 + ["2026-10-31"]


def test_a_start_ahead_is_charged_when_due_although_the_year_is_paid(story, annual):
    story.onboard("Later", on="2026-02-01", starts="2026-09-16")
    ahead = {"on": day("2026-11-01"), "context": context_at("2026-02-01")}
    add_source(dealer_id=annual.id, source_id=source("Facebook").id, **ahead)

    assert owed(story, on="2026-09-15") == 1180
    assert owed(story, on="2026-10-01") == 1180 + 100 + 45 + 3 * 90
    assert owed(story, on="2026-11-15") == 1595 + 2 * 30


def test_changes_ahead_are_published_once_from_their_day(story):
    dealer, context = story.onboard(on="2026-04-01", starts="2026-05-10"), context_at("2026-04-01")
    add_source(dealer_id=dealer.id, source_id=source("Facebook").id, on=day("2026-06-01"), context=context)
    disable_dealer(dealer_id=dealer.id, on=day("2026-07-10"), context=context)

    assert published("2026-05-09") == []
    assert published("2026-05-10") == published("2026-05-11") == ["DealerOnboarded"]
    assert published("2026-07-20") == ["DealerDeactivationScheduled", "DealerOnboarded", "ScrapingSourceAdded"]


def test_what_is_called_off_is_never_charged_or_published(story):
    dealer, later = story.onboard(on="2026-04-01"), story.onboard("Later", on="2026-04-01", starts="2026-06-01")
    ahead = {"on": day("2026-06-10"), "context": context_at("2026-04-02")}
    add_source(dealer_id=dealer.id, source_id=source("Facebook").id, **ahead)
    remove_source(dealer_id=dealer.id, source_id=source("Craigslist").id, **ahead)
    disable_dealer(dealer_id=dealer.id, **ahead)
    disable_reseller(account_id=story.reseller.id, **ahead)

    for _ in range(2):
        story.disable(later, on="2026-04-03")
        story.remove(dealer, "Facebook", on="2026-04-03")
        story.add(dealer, "Craigslist", on="2026-04-03")
    story.activate(dealer, on="2026-04-03")
    activate_reseller(account_id=story.reseller.id, context=context_at("2026-04-03"))

    assert published("2026-07-01") == ["DealerOnboarded"]
    assert owed(story, on="2026-07-01") == 100 + 4 * 90
    assert not Correction.objects.exists()


def test_a_change_today_overtakes_one_ahead(story):
    dealer, ahead = story.onboard(on="2026-04-01"), {"on": day("2026-08-10"), "context": context_at("2026-04-02")}
    add_source(dealer_id=dealer.id, source_id=source("Facebook").id, **ahead)
    add_source(dealer_id=dealer.id, source_id=source("eBay").id, **ahead)
    disable_dealer(dealer_id=dealer.id, **ahead)

    story.add(dealer, "Facebook", on="2026-04-16")
    stopped = disable_dealer(dealer_id=dealer.id, context=context_at("2026-04-20"))

    assert "eBay was to start on 2026-08-10" in stopped.message
    assert owed(story, on="2026-09-01") == 100 + 90 + 15
    assert published("2026-09-01") == ["DealerDeactivationScheduled", "DealerOnboarded", "ScrapingSourceAdded"]


@time_machine.travel(instant("2026-04-01T09:00"))
def test_a_scheduled_dealer_through_the_api(story, api):
    body = {"resellerId": str(story.reseller.id), "name": "A", "scrapingSourceIds": [str(source("Craigslist").id)]}
    assert "two years" in api.post("/dealers", body | {"onboardedDate": "2028-04-02"}, expect=400)["message"]
    api.post("/dealers", body | {"trialEndsDate": "2026-03-31"}, expect=400)
    for more in {"trialEndsDate": "2026-04-30"}, {"onboardedDate": "2026-04-02"}:
        Api(account=story.reseller).post("/dealers", body | more, expect=403)

    dealer = api.post("/dealers", body | {"onboardedDate": "2028-04-01", "trialEndsDate": "2028-04-30"}, expect=201)
    url = f"/dealers/{dealer['dealerId']}"

    def listed():
        return [len(api.get("/dealers", status=each)["data"]) for each in ("Scheduled", "Active", "Disable")]

    assert (dealer["status"], dealer["sources"][0]["status"], listed()) == ("Scheduled", "Scheduled", [1, 0, 0])
    api.post(
        f"{url}/correct", {"onboardedDate": "2026-05-01", "trialEndsDate": "2026-05-31", "reason": "Sooner"}, expect=200
    )
    assert api.get(url)["trialEndsDate"] == "2026-05-31T00:00:00Z"
    api.post(f"{url}/cancel", {"dryRun": True}, expect=200)
    assert listed() == [1, 0, 0]
    assert "called off" in api.post(f"{url}/cancel", {}, expect=200)["message"]
    assert (api.get(url)["status"], listed()) == ("Disable", [0, 0, 1])
    api.post(f"/dealers/{story.onboard(on='2026-04-01').id}/cancel", {}, expect=400)


@time_machine.travel(instant("2026-04-01T09:00"))
def test_a_scheduled_dealer_is_called_off_in_the_admin(story, admin_client):
    dealer = story.onboard(on="2026-04-01", starts="2026-05-01")
    assert CallOffDealer.applies_to(dealer)

    admin_client.post(CallOffDealer.url(dealer))

    assert Dealer.objects.get().cancelled_at
