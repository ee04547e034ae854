import csv

import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

from tests.report.browser import draw_all, headless_browser, visit  # noqa: F401
from tests.workflow.monitor.made_up import AREAS, background, burst, line_list, run

HOSTILE = "=cmd|'/c calc'!A1 <img src=x onerror=alert(1)></script>'); DROP TABLE signals;-- ../.."


def texts(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_text("utf-8").replace(get_plotlyjs(), "") for path in paths}


@pytest.mark.parametrize("settings", [{}, {"areas": AREAS}])
def test_public_outputs_hold_no_id_address_or_small_count(tmp_path, settings):
    cases = line_list(burst("Flu", ["2024-06-20"], x=None, area=None, tag="LOST"))
    days = ["2024-06-21", "2024-06-22", "2024-08-01"]
    results = [run(tmp_path, day, cases, settings=settings, public=True) for day in days]
    run(tmp_path, None, cases, settings=settings, public=True, replay=days[:2])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["history.sqlite", "public"]
    for path, text in (texts(tmp_path / "public") | {"print": repr(results)}).items():
        assert not [s for s in ("PT-", "Snow", "4.125", "3.875", "Flu") if s in text], path
    new, ongoing, ended = (result.to_dict()["signals"][0] for result in results)
    assert new["observed"] >= 6
    assert new["locations"] == (["A00"] if settings else None)
    # A day later there is one case more, which any figure would give away.
    for later in (ongoing, ended):
        numbers = {key for key, value in later.items() if type(value) in (int, float)}
        assert numbers <= {"rank", "radius", "axis_ratio", "angle"}
        assert later["added_cases"] is None
    # The history is whole, so that a full report can still be made.
    assert run(tmp_path, days[1], cases, settings=settings).signals[0].added_count == 1


def test_a_small_public_signal_has_no_figures_dates_or_place(tmp_path):
    result = run(tmp_path, "2024-06-21", settings={"areas": AREAS}, public=True, hide_below=10)
    (signal,) = result.to_dict()["signals"]
    assert signal["status"] == "new"
    assert {key for key in result.signals[0].cluster if signal.get(key)} == {"rank", "direction"}
    assert not any("A00" in text or "Ward" in text for text in texts(tmp_path / "public").values())


def test_markup_and_formulas_stay_text(tmp_path, visit):  # noqa: F811
    cases = pd.concat([background(HOSTILE), burst(HOSTILE)])
    settings = {"areas": AREAS.assign(name=HOSTILE), "totals": "cusum"}
    result = run(tmp_path / "runs", "2024-06-22", cases, settings=settings)
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]
    tables = list(tmp_path.rglob("signals.csv")) + list(tmp_path.rglob("signals/*.csv"))
    assert len(tables) > 1
    for path in tables:
        cells = {cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row}
        assert "'" + HOSTILE in cells
        assert HOSTILE not in cells

    page = visit(tmp_path / "runs" / "index.html", width=390)
    for link in ("2024-06-22", "All signals over time"):
        assert draw_all(page) > 0
        assert HOSTILE in page.inner_text("main")
        assert page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        with page.expect_navigation():
            page.get_by_role("link", name=link).first.click()
    assert result.signals[0].id in page.inner_text("main")
