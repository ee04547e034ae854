"""Remake the pictures of the manual: python -m docs.images.remake, from the repository's root.

It needs the `test` extra, Pillow, and Chromium, Chrome or Edge.
"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, sync_playwright

import broadstreet as bs
from broadstreet.formats.examples import read_example
from tests.report.browser import VARIABLE, draw_all, find_browser

WIDTH = 1080


def photograph(browser: Browser, result: bs.Result, name: str, first: str, last: str) -> None:
    """Save the part of a report that runs from one element to another."""
    page = browser.new_page(viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.5)
    with tempfile.TemporaryDirectory() as folder:
        page.goto(result.save(folder).as_uri())
        draw_all(page)
        top, bottom = (page.locator(selector).first.bounding_box() for selector in (first, last))
        start, stop = top["y"] - 16, bottom["y"] + bottom["height"] + 16
        clip = {"x": 0, "y": start, "width": WIDTH, "height": stop - start}
        picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))
    small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(Path(__file__).with_name(name), optimize=True)


def main() -> None:
    if (path := find_browser()) is None:
        sys.exit(f"No browser was found. Put Chromium on the PATH, or set {VARIABLE}.")
    sids = bs.scan.spatial(None, read_example("nc_sids"), seed=1)
    burkitt = bs.scan.space_time(read_example("burkitt"), seed=1)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-lcd-text"])
        photograph(browser, sids, "report.png", ".masthead", "figure")
        photograph(browser, burkitt, "space-time.png", "figcaption", "figure:nth-of-type(2)")


if __name__ == "__main__":
    main()
