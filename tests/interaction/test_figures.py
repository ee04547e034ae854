import json

import numpy as np
import pytest

from broadstreet import interaction
from broadstreet.report.families import figures_of, layers_of
from tests.interaction import plain

CASES = plain.scatter(60, 1).assign(id=[f"<b>{number}" for number in range(60)])


def test_the_map_links_the_pairs_close_in_both():
    result = interaction.knox(CASES, distance=2, time=1, seed=1)
    close = plain.hollow((plain.distances(CASES) <= 2) & (plain.gaps(CASES) <= 1))
    features = json.loads(layers_of(result)["links"].geojson())["features"]
    drawn = {frozenset([f["properties"]["first"], f["properties"]["second"]]) for f in features}
    assert drawn == {frozenset(CASES["id"][pair]) for pair in np.argwhere(close)}
    linked = result.plot().data[-1]
    assert len(linked.x) == close.any(axis=1).sum()
    assert all(text.startswith("&lt;b&gt;") for text in linked.hovertext)


@pytest.mark.parametrize("method", [interaction.knox, interaction.knox_table])
def test_the_table_of_ratios_has_distances_down_and_times_across(method):
    result = method(CASES, distance=[2, 3, 10], time=[1, 4], seed=1)
    cells = result.plot().data[0]
    within = plain.entries((plain.distances(CASES) <= 2) & (plain.gaps(CASES) <= 1))
    chance = plain.entries(plain.distances(CASES) <= 2).mean()
    chance *= plain.entries(plain.gaps(CASES) <= 1).mean()
    assert 2 ** cells.z[0][0] == pytest.approx(within.mean() / chance)
    assert len(cells.y) == len(cells.x) + 1 == len(cells.z)


def test_the_prospective_path_is_drawn_with_its_limit():
    result = interaction.prospective_knox(CASES, distance=2, time=1, limit=3, seed=1)
    limit, path = result.plot().data[:2]
    assert (set(limit.y), max(path.y)) == ({3}, result.statistic)


def test_the_other_figures_show_their_tables():
    ridit = interaction.ridit(CASES, bands=[2, 4], seed=1)
    assert list(ridit.plot().data[-1].y) == ridit.table["ridit"].tolist()
    jacquez = interaction.jacquez(CASES, seed=1)
    assert list(jacquez.plot().data[-1].y) == jacquez.table["ratio"].tolist()
    local = interaction.local_knox(CASES, distance=2, time=1)
    assert len(layers_of(local)["cases"].table) == 60
    assert sum(len(trace.x) for trace in figures_of(local)[0].data if trace.mode == "markers") == 60
