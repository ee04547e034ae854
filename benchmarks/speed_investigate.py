"""`investigate` on data of Colorado's shape: time, memory, the page, and false alarms.

python -m benchmarks.speed_investigate [--no-large]
python -m benchmarks.speed_investigate --false-alarms [--sets N]
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from scipy.stats import binomtest

import broadstreet as bs
from benchmarks.synthetic import Outbreak, generate
from benchmarks.timing import print_table, run_command
from broadstreet.workflow.investigate import examine
from tests.report.browser import find_browser

OUTBREAKS = (Outbreak(0, "2001-06-04", cases=40), Outbreak(11, "2002-09-02"))
# What to generate, and the columns to keep.
_PLACED = ["disease", "date", "latitude", "longitude"]
QUIET = {
    "3 diseases, 300 cases": ({"cases": 300, "diseases": 3}, _PLACED),
    "10 rare diseases, 250 cases": ({"cases": 250, "diseases": 10}, _PLACED),
    "5 diseases by area, 400 cases": ({"cases": 400, "diseases": 5}, ["disease", "date", "area"]),
    "5 diseases, dates alone, 2,000 cases": ({"cases": 2000, "diseases": 5}, ["disease", "date"]),
}


def whole_command(folder: Path, scale: int) -> list[object]:
    state = generate(cases=40_000 * scale, points=24_000 * scale, outbreaks=OUTBREAKS)
    cases, tracts = state.write(folder)
    out = folder / "out"
    usage = run_command(
        [sys.executable, "-m", "broadstreet", "investigate", cases, "--areas", tracts, "--out", out]
    )
    diseases = json.loads((out / "result.json").read_text())["diseases"]
    announced = ", ".join(found["disease"] for found in diseases if found["status"] == "cluster")
    page = (out / "report.html").stat().st_size / 1e6
    return [f"{len(state.cases):,}", usage.seconds, round(usage.megabytes), page, announced]


def page_times(report: Path) -> list[tuple[str, float]]:
    """Time each action until the browser has painted its outcome."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_browser()).new_page()

        def show_map(part: str) -> None:
            page.locator(f"{part} .plot").nth(1).scroll_into_view_if_needed()
            page.locator(f"{part} .map[data-drawn]").wait_for()

        def unfold() -> None:
            page.locator(".overview a").last.click()
            show_map(".disease:last-of-type")

        def press(selector: str) -> None:
            page.locator(f"#disease-1 .map {selector}").first.click(force=True)

        actions = {
            "load": lambda: page.goto(report.as_uri()),
            "unfold a disease and draw its map": unfold,
            "draw the first disease's map": lambda: show_map("#disease-1"),
            "move its time slider": lambda: press(".slider-rail-touch-rect"),
            "zoom in": lambda: press("[data-title='Zoom in']"),
        }
        rows = []
        for name, act in actions.items():
            started = time.perf_counter()
            act()
            page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            rows.append((name, time.perf_counter() - started))
        return rows


def false_alarms(sets: int) -> None:
    """Count the seasonal data sets with no outbreak whose headline announces a cluster."""
    rows = []
    for name, (shape, columns) in QUIET.items():
        alarms = 0
        for seed in range(sets):
            state = generate(tracts=36, years=4, seed=seed, **shape)
            areas = state.tracts[["area", "lat", "lon"]] if "area" in columns else None
            # Supporting tests cannot change the headline, so they are left out for speed.
            with patch.object(examine, "METHODS", ()):
                result = bs.investigate(state.cases[columns], areas, unit="month", seed=seed)
            alarms += any(found.announced for found in result.diseases)
        low, high = binomtest(alarms, sets).proportion_ci()
        rows.append([name, f"{alarms} of {sets}", f"{alarms / sets:.1%} ({low:.1%} to {high:.1%})"])
    print_table(["No outbreak", "Announced", "Share (95% interval); 5% is promised"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--false-alarms", action="store_true", help="measure these instead")
    parser.add_argument("--sets", type=int, default=20, help="data sets of each kind")
    parser.add_argument("--no-large", action="store_true", help="skip ten times the cases")
    parser.add_argument("--no-peer", action="store_true", help="accepted; there is no peer")
    given = parser.parse_args()
    if given.false_alarms:
        false_alarms(given.sets)
        return
    with tempfile.TemporaryDirectory() as name:
        run_command([sys.executable, "-m", "broadstreet", "demo", "--out", name])  # compiles
        for scale in (1,) if given.no_large else (1, 10):
            folder = Path(name, str(scale))
            header = ["Cases", "Seconds", "Peak MB", "Page MB", "Announced (01 and 12 are planted)"]
            print_table(header, [whole_command(folder, scale)])
            print()
            print_table(["In Chromium", "Seconds"], page_times(folder / "out" / "report.html"))
            print()


if __name__ == "__main__":
    main()
