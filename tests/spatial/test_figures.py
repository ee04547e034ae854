import json

import numpy as np
import pytest

import broadstreet as bs
from broadstreet import spatial
from broadstreet.report.families import figures_of, layers_of
from broadstreet.report.figures.spatial import FIGURES
from tests.spatial.maps import FAST, grid
from tests.spatial.test_cuzick_edwards import HOMES
from tests.spatial.test_properties import CALLS


def test_every_method_has_figures():
    assert sorted(FIGURES) == spatial.__all__


@pytest.mark.parametrize("name", CALLS)
def test_names_stay_text_and_every_area_is_a_feature(name):
    result = CALLS[name](grid().assign(name="<img src=x>"))
    texts = [str(figure.to_dict()) for figure in figures_of(result)]
    assert "&lt;img" in "".join(texts)
    assert "<img" not in "".join(texts)
    features = json.loads(layers_of(result)["areas"].geojson())["features"]
    assert features[8]["properties"]["area"] == "a008"
    assert features[8]["geometry"]["coordinates"] == [1, 2]


def test_local_classes_go_out_on_their_own_polygons():
    areas = bs.read_example("nc_sids")
    result = spatial.local_moran(areas, alpha=0.3, seed=1)
    layer = layers_of(result)["areas"]
    assert list(layer.geometries) == [areas.shapes[area] for area in result.table.index]
    assert {trace.name for trace in result.plot().data} == set(result.table["class"])


def test_the_slope_of_the_scatter_is_morans_i():
    result = spatial.moran(grid(), **FAST)
    line = result.plot().data[-1]
    assert line.y[1] / line.x[1] == pytest.approx(result.statistic)


def test_bands_pool_areas_by_distance():
    towns = {"x": [1, -1, 3], "y": [0] * 3, "population": [1, 1, 2], "count": [5, 1, 2]}
    bands = spatial.focused(towns, source=(0, 0), **FAST).plot().data[0]
    np.testing.assert_allclose([bands.x, bands.y], [[1, 3], [1.5, 0.5]])


def test_results_without_a_map_still_draw():
    assert list(spatial.sir(12, 5).plot().data[0].x) == [2.4]
    assert len(spatial.moran([1, 2, 4], np.ones((3, 3)) - np.eye(3, k=1)).plot().data[0].x) == 3
    result = spatial.cuzick_edwards(HOMES)
    np.testing.assert_array_equal(result.plot().data[0].y, result.table.observed)
