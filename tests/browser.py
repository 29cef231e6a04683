"""A real Chromium, for tests of what only a browser shows."""

import os
import shutil

import pytest

PATIENCE = 30_000  # Milliseconds. Only a test that fails waits so long.


@pytest.fixture
def page(live_server, transactional_db, monkeypatch):
    """A tab on the live server. The test fails on any error in the console, or if another server is asked anything."""
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "This test needs chromium on the PATH."
    # Playwright runs an event loop in this thread, which Django would take for asynchronous code.
    monkeypatch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    faults = []

    def note_if_outside(request):
        if request.url.startswith("http") and not request.url.startswith(live_server.url):
            faults.append(request.url)

    def note_if_error(message):
        if message.type == "error":
            faults.append(f"{message.text} ({message.location['url']})")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        context = browser.new_context(base_url=live_server.url, viewport={"width": 1440, "height": 1000})
        context.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        context.on("request", note_if_outside)
        context.on("console", note_if_error)
        context.on("weberror", lambda error: faults.append(error.error))
        yield context.new_page()
        browser.close()
    assert faults == []
