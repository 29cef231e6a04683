"""What each role may do is written here from the table in docs/finance/controls.md."""

import re
from itertools import pairwise

import pytest
from django.contrib.auth.models import Group, Permission, User
from django.core.management.sql import emit_post_migrate_signal
from django.test import Client
from django_celery_beat.models import CrontabSchedule, IntervalSchedule, PeriodicTask
from django_otp.plugins.otp_totp.models import TOTPDevice

from approvals.tests.asking import ask, require
from backoffice.uploads.lazy_kinds import KINDS
from core.admin.actions import Action
from core.admin.columns import url_of_list
from invoicing.models import Invoice
from payments.models import Payment
from tests.admin.conftest import MARKUP
from tests.admin.every_page import every_page
from tests.factories import StaffFactory, UserFactory

NAMES = ["Viewer", "Clerk", "Controller", "Administrator"]
VIEWER, CLERK, CONTROLLER, ADMINISTRATOR, NOBODY = range(5)
USERS, PASSWORD = "/admin/auth/user/", "ledger-lamp-orchard"

FORMS_AND_FILES = ("/download/", "/history/", "/add/", "/delete/")

# Any other action that changes something is a clerk's, and any other page a viewer's.
ACTIONS = {
    ADMINISTRATOR: {"SetCompanyDetails"},
    CONTROLLER: {
        *("VoidInvoice", "RegenerateInvoice", "SetCreditLimit"),
        *("CorrectPrice", "WithdrawUsage", "WaiveCharge", "CancelDealer", "CancelSource"),
        *("BackdatePrice", "CorrectDealer", "CorrectSource", "RebillInvoice", "RebillCharge", "TreatEarlierCredit"),
        *("BackdateDealerStop", "BackdateSourceStop", "BackdateResellerStop", "PutRight", "AcceptDifference"),
        *("CorrectMessagePrice", "CorrectOperatorCost", "RateAgain", "AcceptRating", "WithdrawAdCharges"),
        *("Approve", "Reject", "ApproveCredit", "RefuseCredit", "GrantTokens", "CloseMonth", "SetLedgerCodes"),
        *("BackdateMove", "UndoMove"),
        *("RevokeTokens", "SetTokenTerms", "ChangePaymentMethod"),
    },
}
PAGES = [
    (NOBODY, r"/auth/user/\d+/delete/$"),
    (ADMINISTRATOR, r"^/admin/(auth|django_celery_beat)/"),
    (NOBODY, r"/(add|delete)/$"),
    (ADMINISTRATOR, r"^/admin/(accounts/apikey|events/endpoint|approvals/rule)/"),
    (CLERK, r"^/admin/(backoffice/import/(template/|.*/file/)|close/verify/)"),
]


def lowest_role(url, action):
    for_page = next((role for role, pattern in PAGES if re.search(pattern, url)), VIEWER)
    if action is None or action.is_read_only:
        return for_page
    return max(for_page, next((role for role, names in ACTIONS.items() if action.__name__ in names), CLERK))


def client_of(name):
    client = Client()
    client.user = StaffFactory(username=name.lower(), first_name=MARKUP, roles=[name])
    client.force_login(client.user)
    return client


@pytest.fixture
def pages(history, books):
    require(prices=True)
    ask(lambda: history.price(MARKUP, "35", start="2026-07-01", on="2026-05-10"))
    CrontabSchedule.objects.create()
    PeriodicTask.objects.create(name=MARKUP, interval=IntervalSchedule.objects.create(every=1, period="days"))
    Group.objects.create(name=MARKUP)
    UserFactory(username=MARKUP)
    return every_page()


def test_every_page_opens_for_its_roles_alone_and_only_after_the_code(pages, settings, quick_pages):
    assert {"/hangfire", "/admin/", "/admin/reports/journal/", "/admin/invoicing/invoice/download/"} <= pages.keys()
    faults, escaped = [], 0
    for role, name in enumerate(NAMES):
        client = client_of(name)
        for url, action in pages.items():
            lowest = lowest_role(url, action)
            # To save time, a form or file is tried only on each side of its line. Each role includes the one before.
            if role not in (lowest - 1, lowest) and (action or url.endswith(FORMS_AND_FILES)):
                continue
            response = client.get(url)
            if role < lowest:
                statuses, expected = {response.status_code, client.post(url).status_code}, {403}
            else:
                statuses, expected = {response.status_code}, {200, 204, 302, 405}
            body = response.getvalue() if "html" in response["Content-Type"] else b""
            escaped += b"&lt;script&gt;alert(1)&lt;/script&gt;" in body
            if not statuses <= expected or MARKUP.encode() in body or "/login/" in response.get("Location", ""):
                faults.append((name, url, statuses))
    assert faults == []
    assert escaped > 100

    # The administrator's session is still open.
    others = {url for url in pages if lowest_role(url, None) != NOBODY} - {"/admin/two-step/", "/admin/login/code/"}
    settings.DUEBOOK_REQUIRE_TOTP = True
    assert [url for url in others if not client.get(url).get("Location", "").startswith("/admin/two-step/")] == []
    TOTPDevice.objects.create(user=client.user)
    assert [url for url in others if not client.post(url).get("Location", "").startswith("/admin/login/code/")] == []


@pytest.mark.parametrize("role", [VIEWER, CLERK, CONTROLLER, ADMINISTRATOR])
def test_the_sidebar_links_to_just_the_pages_that_a_role_may_open(db, role):
    page = client_of(NAMES[role]).get(url_of_list(Invoice))
    links = {str(item["link"]) for group in page.context["sidebar_navigation"] for item in group["items"]}
    shown = {url for url in links if f'href="{url}"' in page.text}
    assert {url_of_list(Payment), USERS} <= links
    assert shown == {url for url in links if lowest_role(url, None) <= role}


def test_staff_without_permissions_get_an_empty_home_page(staff, history, books):
    home = staff().get("/admin/").text
    assert history.january.number not in home
    assert url_of_list(Invoice) not in home


def permissions_of(name):
    rows = Group.objects.get(name=name).permissions.values_list("content_type__app_label", "codename")
    return {f"{app}.{codename}" for app, codename in rows}


def family_of(action):
    return [action, *(each for child in action.__subclasses__() for each in family_of(child))]


def test_the_permission_of_every_action_and_import_belongs_to_a_role(db, client):
    client.get("/admin/")  # Loads the screens, and so their actions.
    needed = {getattr(each, "permission", None) for each in family_of(Action) if "tests" not in each.__module__}
    assert "invoicing.add_void" in needed
    assert needed - {None} - permissions_of("Administrator") == set()
    beyond_a_clerk = {KINDS[kind].permission for kind in KINDS} - permissions_of("Clerk")
    grants = {"tokens.add_movement", KINDS["ad-accounts"].permission}  # Tokens and ad credit, by file as by hand.
    assert beyond_a_clerk == grants <= permissions_of("Controller")


def test_the_checklist_is_read_by_all_and_closed_by_a_controller(db):
    statuses = [client_of(name).post("/admin/close/", {"month": "2024-01"}).status_code for name in NAMES[:3]]
    assert [status == 403 for status in statuses] == [True, True, False]


def test_a_viewer_only_views_and_each_role_includes_the_one_before(db):
    assert all(permissions_of(lower) < permissions_of(higher) for lower, higher in pairwise(NAMES))
    assert {each.partition(".")[2].partition("_")[0] for each in permissions_of("Viewer")} == {"view"}


def test_an_upgrade_restores_the_roles_and_leaves_other_groups_alone(db):
    viewer, clerk = permissions_of("Viewer"), permissions_of("Clerk")
    void = Permission.objects.get(codename="add_void")
    Group.objects.get(name="Viewer").permissions.set([void])
    Group.objects.get(name="Clerk").delete()
    Group.objects.create(name="Clerk").permissions.set([void])

    emit_post_migrate_signal(0, False, "default")

    assert permissions_of("Viewer") == viewer
    assert permissions_of("Clerk (built in)") == clerk
    assert permissions_of("Clerk") == {"invoicing.add_void"}


def test_one_field_gives_a_role_and_changes_it(db):
    client = client_of("Administrator")
    clerk, viewer = (Group.objects.get(name=name) for name in ("Clerk", "Viewer"))
    client.post(f"{USERS}add/", {"username": "new", "role": clerk.id, "password1": PASSWORD, "password2": PASSWORD})
    user = User.objects.get(username="new", is_staff=True, groups=clerk)
    page = f"{USERS}{user.id}/change/"
    assert client.get(page).context["adminform"].form["role"].value() == clerk.id

    own = Group.objects.create(name="Night shift")
    client.post(page, {"username": "renamed", "role": viewer.id, "groups": [own.id], "is_active": "on"})
    assert set(User.objects.get(username="new").groups.all()) == {viewer, own}
    assert client.post(f"/admin/auth/group/{viewer.id}/change/", {"name": "Reader"}).status_code == 403


def test_an_administrator_can_neither_make_a_superuser_nor_take_one_over(admin_user):
    client = client_of("Administrator")
    typed = {"role": client.user.groups.get().id, "is_superuser": "on", "is_active": "on"}
    passwords = {"password1": PASSWORD, "password2": PASSWORD}
    assert client.post(f"{USERS}add/", typed | passwords | {"username": "new"}).status_code == 302
    assert client.post(f"{USERS}{client.user.id}/change/", typed).status_code == 302
    assert list(User.objects.filter(is_superuser=True)) == [admin_user]

    assert client.get(f"{USERS}{admin_user.id}/change/").status_code == 200
    for page in ("change", "password", "delete"):
        assert client.post(f"{USERS}{admin_user.id}/{page}/", passwords).status_code == 403
    TOTPDevice.objects.create(user=admin_user)
    client.post(USERS, {"action": "reset_two_step_login", "_selected_action": admin_user.id})
    assert TOTPDevice.objects.filter(user=admin_user).exists()
