"""Starts a demo of its own, and photographs the pages that the manual shows. Arguments name the pictures to keep."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs" / "images"
WIDTH = 1366
ANNOUNCEMENT = re.compile(r"running at (\S+)/admin/.*Password: (\S+).* (\S+/portal/\S+)", re.DOTALL)


@contextmanager
def demo() -> Iterator[tuple[str, str, str]]:
    """Yield its address, password and portal link. It gets none of the caller's settings, which may name real books."""
    with TemporaryDirectory(prefix="duebook-") as folder:
        env = {name: os.environ[name] for name in ("PATH", "HOME", "LANG") if name in os.environ}
        command = [sys.executable, str(ROOT / "manage.py"), "serve", "--demo", "--port", "0"]
        with subprocess.Popen(command, env=env | {"DUEBOOK_DATA_DIR": folder}, stdout=subprocess.PIPE) as server:
            try:
                said = ""
                for line in server.stdout or ():
                    said += line.decode()
                    if found := ANNOUNCEMENT.search(said):
                        yield found[1], found[2], found[3]
                        return
                sys.exit(f"The demo did not start.\n{said}")
            finally:
                server.terminate()


def take(page: Page, name: str, *, height: int) -> None:
    if sys.argv[1:] and name not in sys.argv[1:]:
        return
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.mouse.move(0, 0)
    page.wait_for_load_state("networkidle")
    picture = Image.open(BytesIO(page.screenshot(animations="disabled"))).convert("RGB")
    small = picture.quantize(256, method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(IMAGES / f"{name}.png", optimize=True)
    print(f"docs/images/{name}.png")


def wait_for_heartbeats(page: Page) -> None:
    for _ in range(45):
        if not page.get_by_text(re.compile("scheduler|worker", re.IGNORECASE)).count():
            return
        page.wait_for_timeout(2000)
        page.reload()
    sys.exit("The demo's scheduler or worker did not start, and the home page would show an alarm.")


def tour(page: Page, *, password: str) -> None:
    def from_home(link: str) -> None:
        page.goto("/admin/")
        page.locator("#content").get_by_role("link", name=re.compile(link)).first.click()

    page.goto("/admin/")
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password").first.fill(password)
    page.get_by_role("button", name="Log in").click()
    page.wait_for_url("/admin/")
    wait_for_heartbeats(page)
    take(page, "dashboard", height=756)

    from_home("^Preview$")
    take(page, "next-run", height=760)
    from_home("Unmatched cash")
    take(page, "reconciliation", height=760)
    from_home("Approval requests")
    page.locator("#result_list tbody a").first.click()
    take(page, "approval", height=470)
    from_home("^Close ")
    take(page, "closing", height=1260)


def tour_portal(page: Page, *, link: str) -> None:
    page.goto(link)
    page.get_by_role("button", name="Log in").click()
    page.get_by_role("link", name="Costs", exact=True).click()
    take(page, "portal", height=748)


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("This needs chromium on the PATH.")
    IMAGES.mkdir(exist_ok=True)
    with demo() as (url, password, portal_link), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(base_url=url, color_scheme="light")
        tour(page, password=password)
        tour_portal(page, link=portal_link)


if __name__ == "__main__":
    main()
