import pytest
from django.test import Client

from portal.sessions import COOKIE, start_session
from tests.story import context_at


@pytest.fixture(autouse=True)
def portal_is_on(settings):
    settings.DUEBOOK_PORTAL, settings.DUEBOOK_PUBLIC_URL = True, "http://testserver"


def visitor(account, **how):
    """Return a client that is logged in to the account's portal, whatever the clock says."""
    client = Client()
    client.cookies[COOKIE] = start_session(account, context=context_at("2999-01-01"), **how)
    return client
