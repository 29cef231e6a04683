"""A real Chromium, for tests of what only a browser shows."""

import os
import shutil

import pytest


@pytest.fixture
def page(live_server, transactional_db, monkeypatch):
    """A tab on the live server. The test fails if a script breaks, or if anything is asked of another server."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "This test needs chromium on the PATH."
    # Playwright runs an event loop in this thread, which Django would take for asynchronous code.
    monkeypatch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    faults = []

    def note_if_outside(request):
        if request.url.startswith("http") and not request.url.startswith(live_server.url):
            faults.append(request.url)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        context = browser.new_context(base_url=live_server.url, viewport={"width": 1440, "height": 1000})
        context.on("request", note_if_outside)
        context.on("weberror", lambda error: faults.append(error.error))
        yield context.new_page()
        browser.close()
    assert faults == []
