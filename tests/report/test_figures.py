import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import broadstreet as bs
from broadstreet.data.points import Points
from broadstreet.report.families import figures_of
from broadstreet.report.figures import style
from broadstreet.report.figures.maps import Map
from broadstreet.report.figures.periods import mark_hidden
from broadstreet.report.public import public_result
from tests.report.made_up import outbreak


def test_the_colour_darkens_with_significance():
    colours = [style.significance_colour(p) for p in (0.001, 0.01, 0.05, 0.1, 0.5)]
    lightness = [sum(bytes.fromhex(colour[1:])) for colour in colours]
    assert lightness == sorted(set(lightness))
    assert style.significance_colour(float("nan")) == colours[-1]


def test_the_null_distribution_counts_every_replicate_in_bins_of_whole_numbers():
    result = bs.Result(test="any", finding="", statistic=7, _simulated=np.array([1.0, 1, 2, 4]))
    bars, line = result.plot().data
    assert dict(zip(bars.x, bars.y, strict=True)) == {1: 2, 2: 1, 3: 0, 4: 1}
    assert set(line.x) == {7}


def test_at_latitude_60_a_degree_east_is_half_a_degree_north():
    layout = Map("", Points(np.array([[10.0, 59.5], [12.0, 60.5]]), True)).figure.layout
    assert layout.yaxis.scaleratio == pytest.approx(2)
    bar = layout.shapes[0]
    assert layout.annotations[0].text == "20 km"
    assert (bar.x1 - bar.x0) * 111.195 * math.cos(math.radians(60)) == pytest.approx(20, 1e-4)


def test_a_map_across_the_180th_meridian_stays_in_one_piece():
    fiji = Points(np.array([[179.0, -17.0], [-179.0, -16.0]]), True)
    chart = Map("", fiji)
    chart.points(fiji.xy, "Cases")
    assert chart.figure.data[0].x.tolist() == [179, 181]


@pytest.mark.parametrize("xy", [[[3, 4]], [[3, 4], [3, 9]], [[3, 4], [8, 4]]])
def test_a_map_of_a_point_or_a_line_has_room(xy):
    layout = Map("", Points(np.array(xy, dtype=float))).figure.layout
    assert np.ptp(layout.xaxis.range) > 0
    assert np.ptp(layout.yaxis.range) > 0


def test_a_hole_runs_against_its_shell():
    ring = shapely.Polygon(shapely.box(0, 0, 9, 9).exterior, [shapely.box(3, 3, 6, 6).exterior])
    chart = Map("", Points(np.array([[1.0, 1.0]])), shapes=[ring])
    chart.outlines([ring])
    path = np.column_stack([chart.figure.data[0].x, chart.figure.data[0].y])
    assert np.isnan(path[5]).all()
    assert shapely.LinearRing(path[:5]).is_ccw != shapely.LinearRing(path[6:]).is_ccw


def test_each_step_of_the_slider_shows_its_own_cases_and_clusters():
    chart = outbreak().plot()
    cases, clusters = [], []
    for step in chart.layout.sliders[0].steps:
        states = zip(step.args[0]["visible"], step.args[1], strict=True)
        shown = [chart.data[at] for visible, at in states if visible is True]
        cases.append(sum(trace.customdata.sum() for trace in shown if trace.name == "Cases"))
        clusters.append("".join(sorted({t.name[-1] for t in shown if t.name != "Cases"})))
    assert cases == [96, 6, 9, 9, 6, 6, 6, 16, 16, 16, 6]
    assert clusters == ["12", "", "2", "2", "", "", "", "1", "1", "1", ""]


def test_a_clusters_chart_has_its_counts_on_their_days():
    other, inside, expected = figures_of(outbreak())[1].data
    days = inside.x.astype("int64").astype("datetime64[ms]").astype("datetime64[D]")
    assert days.astype(str).tolist() == ["2024-03-07", "2024-03-08", "2024-03-09"]
    assert inside.y.tolist() == [12] * 3
    assert other.y.tolist() == [2] * 7
    assert set(expected.y) == {3.2}


@pytest.mark.parametrize(
    ("pvalue", "told"), [(0.4, "to its right"), (0.8, "to its left"), (0.55, "not simply")]
)
def test_the_null_distribution_says_which_side_counts(pvalue, told):
    simulated = np.array([1.0, 1, 2, 4])
    result = bs.Result(test="any", finding="", statistic=3, pvalue=pvalue, _simulated=simulated)
    assert told in result.plot().layout.meta["caption"]


def test_a_low_rate_is_blue_and_has_its_own_layer():
    result = outbreak()
    high, low = result.clusters[0], replace(result.clusters[1], direction="low", pvalue=0.001)
    traces = replace(result, clusters=(high, low)).plot().data
    keys = {trace.name: trace for trace in traces if trace.name.endswith("p ≤ 0.001")}
    red, _, blue = bytes.fromhex(keys["Low rates, p ≤ 0.001"].marker.color[1:])
    assert blue > red
    assert len({trace.legendgroup for trace in keys.values()}) == 2


def test_each_run_of_hidden_periods_is_hatched():
    chart = style.figure("")
    mark_hidden(chart, np.arange(6.0), np.array([True, True, False, False, True]))
    assert (chart.data[0].x.tolist(), chart.data[0].width.tolist()) == ([1, 4.5], [2, 1])


def test_a_public_incidence_ratio_is_set_against_1_and_not_the_expected_count():
    ratio, chance = public_result(bs.spatial.sir(12, 5.0)).plot().data
    assert (list(ratio.x), set(chance.x)) == ([2.4], {1})
    several = public_result(bs.spatial.sir([30, 2, 9, 12], [10, 10, 10, 10])).plot()
    assert list(several.data[0].x) == [3, 1.2]
    assert public_result(bs.spatial.sir(3, 0.5)).plot() is None


def test_an_excess_beside_the_source_has_a_band_of_its_own():
    towns = {"x": range(1, 101), "y": [0] * 100, "population": [1] * 100, "count": [30] + [5] * 99}
    bands = bs.spatial.focused(towns, source=(0, 0), method="normal").plot().data[0]
    assert (bands.x[0], bands.y[0]) == pytest.approx((1, 30 / 5.25))


def test_a_chart_starts_where_its_history_ends():
    result = bs.temporal.shewhart(bs.read_example("disease_28"))
    assert {figure.data[0].x[0] for figure in figures_of(result)} == {"2000-01-01"}


def test_series_that_are_not_drawn_are_owned_up_to():
    figures = figures_of(bs.temporal.dat(bs.read_example("shigellosis")))
    assert "4 of the 8 series" in figures[3].layout.meta["caption"]


def test_long_names_are_wrapped_and_stay_text():
    assert style.row_labels(["a", "Former smoker, <b>stopped"]) == (
        ["a", "Former smoker,<br>&lt;b&gt;stopped"],
        2,
    )
