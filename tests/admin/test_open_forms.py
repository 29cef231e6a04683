"""A form that was open while a colleague changed the same record."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from decimal import Decimal
from html.parser import HTMLParser
from time import monotonic

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission, User
from django.db import connection, transaction
from django_celery_beat.models import CrontabSchedule, PeriodicTask

from approvals.admin.rules import SetRule
from approvals.models import Rule
from backoffice.roles import CONTROLLER
from core.admin.edit_forms import EditableAdmin
from invoicing.admin.company import SetCompanyDetails
from invoicing.models import Letterhead
from invoicing.services.hold_billing import set_billing_hold
from invoicing.services.set_letterhead import set_letterhead
from products.resellers.admin.resellers import EditReseller
from products.resellers.models import Reseller
from tests.admin.test_pages import MODELS, OTHERS, actions
from tests.factories import ResellerFactory, StaffFactory, UserFactory
from tests.story import Story, context_at

# These start from a record's values, but add something new and write none of those values back.
ONLY_SUGGEST = {
    *("AddPrice", "OnboardDealer", "GrantTokens", "WithdrawUsage", "WithdrawAdCharges"),
    *("PayInvoice", "ReversePayment", "MoveAllocation", "WriteOff", "Assign", "Split", "TakeBack"),
}


class Form(HTMLParser):
    """The form on a page, which sends what a browser would."""

    def __init__(self, client, url, page=None):
        super().__init__()
        self.client, self.url, self.values, self.open = client, url, {}, None
        self.page = page or client.get(url)
        self.feed(self.page.text.partition('id="content"')[2])

    def handle_starttag(self, tag, attributes):
        has = dict(attributes)
        if tag in ("select", "textarea"):
            self.open = (tag, has.get("name"))
        elif tag == "option" and "selected" in has:
            self.values.setdefault(self.open[1], []).append(has["value"])
        elif tag == "input" and has.get("type") == "checkbox":
            self.values |= {has.get("name"): "on"} if "checked" in has else {}
        elif tag == "input" and "name" in has and has.get("type") not in ("submit", "file"):
            self.values[has["name"]] = has.get("value", "")

    def handle_data(self, text):
        if self.open and self.open[0] == "textarea":
            self.values[self.open[1]] = text.removeprefix("\n").replace("\n", "\r\n")

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.open = None

    def send(self, **typed):
        """Return None if it was saved, or else the form as it is shown again."""
        page = self.client.post(self.url, self.values | typed)
        return None if page.status_code == 302 else Form(self.client, self.url, page)

    @property
    def errors(self):
        context = self.page.context
        return (context["adminform"].form if "adminform" in context else context["form"]).errors


def test_every_form_that_shows_stored_values_is_merged(admin_client, history, books):
    prefilled, editing = set(), set()
    for action, place in (each for model in MODELS for each in actions(model)):
        form = action(record=None if isinstance(place, type) else place)
        if action.edits:
            editing.add(action.__name__)
            assert 'name="opened_with"' in admin_client.get(action.url(place)).text, action
            action.lock(form.record)
        elif any(field.name in form.initial for field in form.visible_fields()):
            prefilled.add(action.__name__)
    assert prefilled - ONLY_SUGGEST == set()
    assert {"EditReseller", "ChangeEndpoint", "SetLedgerCodes", "CorrectPrice"} <= editing
    assert [model for model in OTHERS if not isinstance(admin.site.get_model_admin(model), EditableAdmin)] == []


def test_an_open_form_keeps_a_colleagues_hold_and_details(admin_client):
    reseller = Story(address="1 High Street\nLeeds", tax_rate=Decimal(10)).reseller
    mine, theirs = (Form(admin_client, EditReseller.url(reseller)) for _ in range(2))
    assert not theirs.send(billing_hold="on", address="2 Low Road", tax_rate="", gets_reminders="")
    assert not mine.send(email="ap@northfield.example")
    stored = Reseller.objects.values_list("billing_hold", "address", "tax_rate", "gets_reminders", "email").get()
    assert stored == (True, "2 Low Road", None, False, "ap@northfield.example")


def test_two_changes_to_one_field_conflict_until_the_second_is_sent_again(admin_client):
    url = EditReseller.url(ResellerFactory())
    mine, theirs, same = (Form(admin_client, url) for _ in range(3))
    assert not theirs.send(payment_terms_days="45", billing_hold="on")
    assert not same.send(payment_terms_days="45")

    shown = mine.send(payment_terms_days="60", tax_id="GB1")
    assert list(shown.errors) == ["payment_terms_days"]
    assert "Someone else changed this to “45”" in shown.page.text
    stored = Reseller.objects.values_list("payment_terms_days", "tax_id", "billing_hold")
    assert stored.get() == (45, "", True)

    assert not Form(admin_client, url).send(payment_terms_days="50")
    shown = shown.send()
    assert "changed this to “50”" in shown.page.text
    assert not shown.send()
    assert stored.get() == (60, "GB1", True)


def test_an_open_form_keeps_a_newer_rule_and_newer_company_details(admin_client):
    mine, theirs = (Form(admin_client, SetRule.url(Rule)) for _ in range(2))
    assert not theirs.send(for_money="on", limits="USD 500", reason="Audit")
    assert not mine.send(for_prices="on", reason="Audit")
    rule = Rule.in_force()
    assert (rule.for_prices, rule.for_money, rule.limit("USD")) == (True, True, 500)

    first = set_letterhead(name="Example", bank_details="Old bank", context=context_at("2024-01-01"))
    mine = Form(admin_client, SetCompanyDetails.url(first))
    set_letterhead(name="Example", bank_details="New bank", context=context_at("2024-01-02"))
    assert not mine.send(name="Example Ltd")
    assert Letterhead.newest_first().values_list("name", "bank_details")[0] == ("Example Ltd", "New bank")


@pytest.fixture
def clerk(db):
    return StaffFactory(username="clerk", roles=["Clerk"])


def test_an_open_form_does_not_make_a_leaver_an_active_clerk_again(admin_client, clerk):
    mine, theirs, third = (Form(admin_client, f"/admin/auth/user/{clerk.id}/change/") for _ in range(3))
    assert not theirs.send(is_active="", role="", is_staff="")
    assert not mine.send(last_name="Okafor")
    assert list(third.send(role=CONTROLLER.id).errors) == ["role"]
    clerk.refresh_from_db()
    assert (clerk.last_name, clerk.is_active, clerk.is_staff, clerk.groups.count()) == ("Okafor", False, False, 0)


def test_an_open_form_keeps_a_groups_permissions_and_a_jobs_schedule(admin_client):
    group = Group.objects.create(name="Night shift")
    void, payment = (Permission.objects.get(codename=name) for name in ("add_void", "add_payment"))
    group.permissions.set([void, payment])
    mine = Form(admin_client, f"/admin/auth/group/{group.id}/change/")
    group.permissions.remove(void)
    assert not mine.send(name="Late shift")
    assert list(Group.objects.get(name="Late shift").permissions.all()) == [payment]

    early, late = (CrontabSchedule.objects.create(hour=hour) for hour in ("1", "23"))
    task = PeriodicTask.objects.create(name="Bill", task="bill", crontab=early)
    mine = Form(admin_client, f"/admin/django_celery_beat/periodictask/{task.id}/change/")
    start = datetime(2027, 1, 2, 3, 4, tzinfo=UTC)
    PeriodicTask.objects.update(enabled=False, crontab=late, start_time=start)
    assert not mine.send(description="Nightly")
    stored = PeriodicTask.objects.values_list("description", "enabled", "crontab", "start_time").get(name="Bill")
    assert stored == ("Nightly", False, late.id, start)

    mine = Form(admin_client, f"/admin/django_celery_beat/crontabschedule/{late.id}/change/")
    CrontabSchedule.objects.filter(id=late.id).update(hour="22")
    assert not mine.send(minute="30")
    assert CrontabSchedule.objects.values_list("hour", "minute").get(id=late.id) == ("22", "30")


def send_during(change, form, **typed):
    """Send a form while a change is made but not committed, and commit once the form waits for it."""

    def send():
        try:
            return form.send(**typed)
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as pool:
        with transaction.atomic(), connection.cursor() as cursor:
            change()
            sending, deadline = pool.submit(send), monotonic() + 30
            while not cursor.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount:
                assert monotonic() < deadline
        assert not sending.result()


def test_a_change_that_commits_while_the_form_is_being_saved_is_kept(transactional_db, admin_client):
    reseller, leaver = ResellerFactory(), UserFactory(username="leaver")
    form = Form(admin_client, EditReseller.url(reseller))
    hold = {"account_id": reseller.id, "is_held": True, "context": context_at("2026-04-01")}
    send_during(lambda: set_billing_hold(**hold), form, tax_id="GB1")
    assert Reseller.objects.values_list("billing_hold", "tax_id").get() == (True, "GB1")

    form, row = Form(admin_client, f"/admin/auth/user/{leaver.id}/change/"), User.objects.filter(id=leaver.id)
    send_during(lambda: row.update(is_active=False), form, last_name="Okafor")
    assert row.values_list("is_active", "last_name").get() == (False, "Okafor")

    form, row = Form(admin_client, "/admin/password_change/"), User.objects.filter(username="admin")
    new = dict.fromkeys(["new_password1", "new_password2"], "ledger-lamp-orchard")
    send_during(lambda: row.update(is_active=False), form, old_password="password", **new)
    assert (row.get().is_active, row.get().check_password("ledger-lamp-orchard")) == (False, True)
