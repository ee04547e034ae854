import numpy as np
import pytest

import broadstreet as bs
from broadstreet.report.figures.temporal_charts import FIGURES, compare_charts


def traces(figure):
    return {trace.name: trace for trace in figure.data}


@pytest.mark.parametrize("name", ["cusum", "ewma", "shewhart", "historical_limits"])
def test_a_chart_shows_its_limit_and_alarms(name):
    options = {"years": 2} if name == "historical_limits" else {"baseline": 30}
    result = getattr(bs.temporal, name)(bs.read_example("disease_28"), **options)
    drawn = traces(result.plot())
    assert result.alarms
    assert tuple(day[:7] for day in drawn["Alarm"].x) == result.alarms
    np.testing.assert_array_equal(drawn["Limit"].y, result.table["limit"].dropna())


def test_several_tests_share_one_figure_of_significance():
    series = bs.read_example("disease_28")
    results = [bs.temporal.cusum(series, baseline=30, seed=1), bs.temporal.shewhart(series)]
    drawn = traces(compare_charts(results))
    assert list(drawn) == ["CUSUM", "Shewhart (period alone)"]
    assert max(drawn["CUSUM"].y) == pytest.approx(3)


def test_each_linked_pair_gets_a_line():
    result = bs.temporal.concordance_matrix(bs.read_example("shigellosis"), seed=1)
    *lines, areas = result.plot().data
    names = {(x, y): name for x, y, name in zip(areas.x, areas.y, areas.text, strict=True)}
    ends = [names.get(point) for line in lines for point in zip(line.x, line.y, strict=True)]
    assert result.linked
    assert set(zip(ends[::3], ends[1::3], strict=True)) == set(result.linked)


@pytest.mark.parametrize("name", [name for name in FIGURES if name.startswith("concordance")])
def test_markup_in_a_name_stays_text(name):
    result = getattr(bs.temporal, name)({"<b>A</b>": [9, 1, 0], "B": [8, 0, 1]})
    text = "".join(str(figure.to_dict()) for figure in FIGURES[name](result))
    assert "&lt;b&gt;A" in text
    assert "<b>A" not in text
