"""A real Chromium, for tests of what only a browser shows."""

import os
import shutil

import pytest

TIMEOUT_MS = 30_000  # Only a test that fails waits so long.
NO_GPU = ["--disable-gpu", "--disable-software-rasterizer"]  # Emulating one only costs CPU time.


@pytest.fixture
def page(open_session):
    return open_session()


@pytest.fixture
def open_session(live_server, transactional_db, monkeypatch):
    """Opens a tab on the live server, with cookies of its own.

    The test fails on any error in the console, or if another server is asked anything.
    """
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "This test needs chromium on the PATH."
    # Playwright runs an event loop in this thread, which Django would take for asynchronous code.
    monkeypatch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    faults = []

    def note_if_outside(request):
        if request.url.startswith("http") and not request.url.startswith(tuple(open_tab.servers)):
            faults.append(request.url)

    def note_if_error(message):
        if message.type == "error" and message.location["url"] not in open_tab.forbidden:
            faults.append(f"{message.text} ({message.location['url']})")

    def open_tab(*, width=1440, height=1000, **options):
        context = browser.new_context(base_url=live_server.url, viewport={"width": width, "height": height}, **options)
        context.set_default_timeout(TIMEOUT_MS)
        context.on("request", note_if_outside)
        context.on("console", note_if_error)
        context.on("weberror", lambda error: faults.append(error.error))
        return context.new_page()

    open_tab.servers = [live_server.url]
    open_tab.forbidden = []  # Addresses whose 403 the test expects.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=NO_GPU)
        expect.set_options(timeout=TIMEOUT_MS)
        yield open_tab
        browser.close()
    assert faults == []
