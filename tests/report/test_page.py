from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import broadstreet as bs
from broadstreet.data.ledger import Ledger
from broadstreet.data.points import Points
from broadstreet.report.figures.maps import MOST_MARKERS, Map
from broadstreet.report.page import render
from broadstreet.report.sections import section_of
from tests.report import browser
from tests.report.browser import draw_all
from tests.report.made_up import outbreak

MARKUP = "</script><img src=x.png><b>%{x}</b> $a$ & co"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    result = replace(
        outbreak(names=[f"{MARKUP} {n}" for n in range(6)]),
        finding=MARKUP,
        warnings=(MARKUP,),
        settings={"disease": MARKUP},
        inputs=(Ledger(MARKUP, 9, {"date": MARKUP}).leave_out([2], MARKUP),),
    )
    return result.save(tmp_path_factory.mktemp("page"))


def test_the_page_is_in_order_and_markup_stays_text(visit, report):
    page = visit(report)
    assert draw_all(page) == 4
    assert page.locator("h1 + .finding").inner_text() == MARKUP
    assert page.title() == f"Space-time scan: {MARKUP}"
    headings = page.locator("h2, figcaption").all_inner_texts()
    assert headings[:3] == ["Clusters", "Map", "Cluster 1: observed and expected over time"]
    assert headings[-2:] == ["Settings", "What became of the input rows"]
    page.evaluate(
        "Plotly.Fx.hover(document.querySelector('.map'), [{curveNumber: 1, pointNumber: 0}])"
    )
    assert page.locator(".hovertext .line").first.text_content() == f"{MARKUP} 0"
    assert page.locator("img, b").count() == 0


def test_layers_switch_and_the_scale_bar_follows_the_zoom(visit, report):
    page = visit(report)
    draw_all(page)
    chart = page.locator(".map")

    def check_scale():
        # The six areas span 0.6 degrees at latitude 50.05, which is 42.84 km.
        areas = chart.locator(".scatterlayer .js-fill").first.bounding_box()["width"]
        bar = chart.locator(".scale")
        km = float(bar.inner_text().removesuffix(" km"))
        assert bar.bounding_box()["width"] / areas == pytest.approx(km / 42.84, rel=0.01)
        return km

    before = check_scale()
    page.evaluate(
        "Plotly.relayout(document.querySelector('.map'),"
        " {'xaxis.range': [9, 11], 'yaxis.range': [49.9, 50.2]}).then(() => null)"
    )
    assert check_scale() > before
    chart.locator(".legend .traces", has_text="p ≤ 0.001").locator(".legendtoggle").click()
    chart.locator(".scatterlayer .textpoint", has_text="1").wait_for(state="detached")
    assert chart.locator(".scatterlayer .textpoint").all_text_contents() == ["2"]


def test_on_a_phone_figures_wait_to_be_seen_and_printing_draws_them(visit, report):
    page = visit(report, width=360, height=500)
    assert page.locator(".plot").last.locator("svg").count() == 0
    widths = """[...document.querySelectorAll('.plot')].map(plot =>
        plot.querySelector('.main-svg').width.baseVal.value - plot.clientWidth)"""
    assert page.evaluate(f"dispatchEvent(new Event('beforeprint')); {widths}") == [0] * 4
    assert page.locator("main").bounding_box()["width"] == 680
    assert page.evaluate(f"dispatchEvent(new Event('afterprint')); {widths}") == [0] * 4
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_wide_table_fits_the_paper_and_dates_stay_on_one_line(visit, tmp_path):
    table = pd.DataFrame(-0.01234, [0], [f"variance {n}" for n in range(15)])
    result = bs.Result(
        test="any", finding="", statistic=1, table=table.assign(when="from 2024-03-01 or later")
    )
    page = visit(result.save(tmp_path), width=688)
    page.emulate_media(media="print")
    assert page.locator("table").bounding_box()["width"] <= 688
    assert page.get_by_text("2024-03-01").evaluate("date => date.getClientRects().length") == 1


def test_the_policy_refuses_a_file_beside_the_page_and_the_fixture_notices(visit, report):
    picture = report.with_name("picture.svg")
    picture.write_text('<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>')
    page = visit(report)
    with page.expect_console_message(lambda line: "Content Security Policy" in line.text):
        outcome = page.evaluate(
            """new Promise(done => Object.assign(new Image(),
            {onload: () => done('loaded'), onerror: () => done('refused'), src: 'picture.svg'}))"""
        )
    assert outcome == "refused"
    assert page.problems
    page.problems.clear()


def test_40000_points_are_thinned_until_one_zooms_in(visit, tmp_path):
    grid = Points(np.indices((200, 200), dtype=float).reshape(2, -1).T)
    chart = Map("Many", grid)
    chart.points(grid.xy, "Cases")
    section = replace(section_of(outbreak()), figures=[chart.figure])
    path = tmp_path / "page.html"
    path.write_text(render("result.html", title="Many", section=section), encoding="utf-8")
    page = visit(path)
    draw_all(page)
    dots = page.locator(".scatterlayer .point")
    assert 0.8 * MOST_MARKERS < dots.count() <= MOST_MARKERS
    assert "zoom in" in page.locator("figure .caption").inner_text()
    (left, right), (low, high) = page.evaluate(
        """Plotly.relayout(document.querySelector('.map'),
        {'xaxis.range': [90.5, 120.5], 'yaxis.range': [90.5, 100.5]})
        .then(plot => [plot.layout.xaxis.range, plot.layout.yaxis.range])"""
    )
    x, y = grid.xy.T
    assert dots.count() == ((left <= x) & (x <= right) & (low <= y) & (y <= high)).sum()


def test_a_named_browser_is_the_only_one_tried(monkeypatch, tmp_path):
    monkeypatch.setenv(browser.VARIABLE, str(tmp_path / "absent"))
    assert browser.find_browser() is None
