"""The fixture `visit`, which opens a saved page in a headless browser and watches it.

    page = visit(folder / "report.html", width=390)
    draw_all(page)

A test fails if its page logs an error or asks for anything but itself.
"""

import os
import shutil
from pathlib import Path

import pytest

VARIABLE = "BROADSTREET_BROWSER"
_COMMANDS = ("chromium", "chromium-browser", "google-chrome", "chrome", "microsoft-edge", "msedge")
# Windows and macOS install browsers off the PATH.
_USUAL_PLACES = (
    r"%ProgramFiles%\Google\Chrome\Application\chrome.exe",
    r"%ProgramFiles(x86)%\Microsoft\Edge\Application\msedge.exe",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)


def find_browser():
    """Return the path of Chromium, Chrome or Edge, or None."""
    named = os.environ.get(VARIABLE)
    candidates = [named] if named else [*_COMMANDS, *map(os.path.expandvars, _USUAL_PLACES)]
    return next(filter(None, map(shutil.which, candidates)), None)


def draw_all(page):
    """Scroll through the page until every figure is drawn, and return how many there are."""
    plots = page.locator(".plot:visible")
    for plot in plots.all():
        plot.scroll_into_view_if_needed()
        plot.and_(page.locator("[data-drawn]")).wait_for()
    page.evaluate("scrollTo(0, 0)")
    return plots.count()


@pytest.fixture(scope="module")
def headless_browser():
    path = find_browser()
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"no Chromium, Chrome or Edge was found; put one on the PATH or set {VARIABLE}")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def visit(headless_browser):
    context = headless_browser.new_context(offline=True)
    context.set_default_timeout(120_000)
    problems = []

    def open_page(path, width=1280, height=800):
        address = Path(path).resolve().as_uri()

        def note_request(request):
            if request.is_navigation_request() and request.url.startswith("file:"):
                return
            if not request.url.startswith(("data:", "blob:")):
                problems.append(f"requested {request.url}")

        page = context.new_page()
        page.problems = problems
        page.set_viewport_size({"width": width, "height": height})
        page.on("request", note_request)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert not problems
