"""A page object for the portal. JavaScript is off, except while axe inspects a page."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe
from django.urls import resolve
from django.utils.translation import gettext
from playwright.sync_api import expect

AXE_OPTIONS = {"resultTypes": ["violations"], "preload": False}  # The portal's policy forbids fetching its CSS again.
PICTURES = os.environ.get("PORTAL_PICTURES")  # A folder that gets a picture of each page.


class Contact:
    """It is given English words, and looks for them in the active language."""

    def __init__(self, page):
        self.page, self.devtools = page, page.context.new_cdp_session(page)
        self.inspected, self.faults = [], []
        self._allow_scripts(False)

    def control(self, words, *, within="main"):
        area, name = self.page.locator(within), gettext(words)
        link, button = (area.get_by_role(role, name=name, exact=True) for role in ("link", "button"))
        return link.or_(button).first

    def press(self, words, *, within="main"):
        with self.page.expect_navigation():
            self.control(words, within=within).click()

    def go_to(self, title):
        self.press(title, within="header")

    def field(self, label):
        return self.page.get_by_label(gettext(label), exact=True)

    def sees(self, words):
        expect(self.page.get_by_text(gettext(words)).filter(visible=True).first).to_be_visible()

    def inspect(self):
        """Note what axe finds serious on this page, and whether it scrolls sideways."""
        view = resolve(urlsplit(self.page.url).path).func.__name__
        self.inspected.append(view)
        self.page.wait_for_load_state()
        self._allow_scripts(True)
        violations = Axe().run(self.page, options=AXE_OPTIONS).response["violations"]
        self.faults += [
            f"{view}: {each['help']}: {node['html']}"
            for each in violations
            for node in each["nodes"]
            if each["impact"] in ("serious", "critical")
        ]
        width = self.page.viewport_size["width"]
        if self.page.evaluate("document.documentElement.scrollWidth") > width:
            self.faults.append(f"{view}: it scrolls sideways")
        if PICTURES:
            self.page.screenshot(path=Path(PICTURES, f"{width}-{len(self.inspected):02}-{view}.png"), full_page=True)
        self._allow_scripts(False)

    def _allow_scripts(self, allowed):
        self.devtools.send("Emulation.setScriptExecutionDisabled", {"value": not allowed})
