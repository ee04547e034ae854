"""Map files. They are written, and projected, by GeoPandas."""

import json
import shutil

import geopandas as gpd
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from broadstreet import InputError, read_areas, read_cases
from broadstreet.data.geometry import centres

SQUARES = gpd.GeoDataFrame(
    {"fips": [37009.0, 37005.0], "name": ["Doña Ana", "Ashe"], "pop": [10, 20]},
    geometry=[shapely.box(-1, 52, -0.99, 52.01), shapely.box(-0.99, 52, -0.98, 52.01)],
    crs=4326,
)
MIDDLES = np.array([[-0.995, 52.005], [-0.985, 52.005]])
WRITERS = {
    "a.geojson": gpd.GeoDataFrame.to_file,
    "a.shp": gpd.GeoDataFrame.to_file,
    "a.gpkg": gpd.GeoDataFrame.to_file,
    "a.parquet": gpd.GeoDataFrame.to_parquet,
}


def check_squares(areas):
    assert areas.ids.tolist() == ["37009", "37005"]
    assert areas.names.tolist() == ["Doña Ana", "Ashe"]
    assert areas.points.geographic
    assert areas.points.xy == pytest.approx(MIDDLES, abs=1e-6)
    assert areas.shapes["37005"].bounds == pytest.approx((-0.99, 52, -0.98, 52.01), abs=1e-6)


@pytest.mark.parametrize("crs", [4326, 27700])
@pytest.mark.parametrize("name", WRITERS)
def test_any_format_and_projection(tmp_path, name, crs):
    WRITERS[name](SQUARES.to_crs(crs), tmp_path / name)
    check_squares(read_areas(tmp_path / name))


def test_frames_and_wkt(tmp_path):
    check_squares(read_areas(SQUARES.to_crs(3857).rename_geometry("shape")))
    SQUARES.to_crs(3857).to_wkt().to_csv(tmp_path / "a.csv", index=False)
    check_squares(read_areas(tmp_path / "a.csv", crs=3857))


def test_an_opendocument_sheet(tmp_path):
    pyogrio.write_dataframe(SQUARES.to_wkt(), tmp_path / "a.ods")
    check_squares(read_areas(tmp_path / "a.ods", crs=4326))


def test_shapefiles_zipped_or_incomplete(tmp_path):
    (folder := tmp_path / "map").mkdir()
    SQUARES.to_crs(27700).to_file(folder / "a.shp")
    check_squares(read_areas(shutil.make_archive(str(tmp_path / "z"), "zip", tmp_path, "map")))
    assert read_areas(folder / "a.dbf").totals("population").sum() == 30
    (folder / "a.prj").unlink()
    assert not read_areas(folder / "a.shp").points.geographic
    check_squares(read_areas(folder / "a.shp", crs="EPSG:27700"))
    (folder / "a.shx").unlink()
    with pytest.raises(InputError, match=r"lacks its \.shx"):
        read_areas(folder / "a.shp")


def test_layers_and_points_as_cases(tmp_path):
    path = tmp_path / "a.gpkg"
    SQUARES.to_file(path, layer="areas")
    dates = {"date": np.array(["2020-01-05T10:00", "NaT"], "datetime64[ms]")}
    points = gpd.GeoDataFrame(dates, geometry=[shapely.Point(-1, 52, 9), None], crs=4326)
    points.to_crs(27700).to_file(path, layer="cases")
    with pytest.raises(InputError, match=r"2 layers.*--sheet"):
        read_cases(path)
    table = read_cases(path, sheet="cases").table[["time", "lon", "lat"]]
    np.testing.assert_allclose(table, [[18266, -1, 52], [np.nan] * 3], atol=1e-6)


def test_geojson_that_hides_its_projection(tmp_path):
    document = json.loads(SQUARES.to_crs(27700).to_json())
    del document["crs"]
    (path := tmp_path / "a.json").write_text(json.dumps(document), encoding="utf-8-sig")
    with pytest.raises(InputError, match=r"out of their range.*--crs"):
        read_areas(path)
    check_squares(read_areas(path, crs=27700))


def test_x_and_y_with_a_projection():
    # Web Mercator: x = R λ and y = R ln tan(π/4 + φ/2), with R = 6378.137 km.
    x, y = 6378.137 * np.radians(10), 6378.137 * np.log(np.tan(np.radians(45 + 50 / 2)))
    pyproj.network.set_network_enabled(True)  # Web Mercator needs no grid, so nothing is fetched
    try:
        cases = read_cases({"x_km": [x, None], "y_km": [y, 1]}, crs="+proj=webmerc +datum=WGS84")
        assert not pyproj.network.is_network_enabled()
    finally:
        pyproj.network.set_network_enabled(False)
    np.testing.assert_allclose(cases.table[["lon", "lat"]], [[10, 50], [np.nan] * 2])
    assert (
        "outside the region" in read_cases({"x": [4e6], "y": [5e5]}, crs=32617).ledger.warnings[0]
    )
    with pytest.raises(InputError, match="not known"):
        read_cases({"x": [1], "y": [1]}, crs="EPSG:0")
    with pytest.raises(InputError, match="row 1: x and y are not a place"):
        read_cases({"x": [1, 1], "y": [1, 139]}, crs=4326)


def test_centres_on_the_sphere():
    octant = shapely.Polygon([(0, 0), (90, 0), (0, 90)])  # its centre is (1, 1, 1), by symmetry
    split = shapely.MultiPolygon([shapely.box(179, -1, 180, 1), shapely.box(-180, -1, -179, 1)])
    holed = shapely.box(0, 0, 4e-3, 2e-3).difference(shapely.box(0.5e-3, 0.5e-3, 1.5e-3, 1.5e-3))
    shapes = np.array([octant, octant.reverse(), split, holed, holed.reverse()])
    found = np.abs(centres(shapes, in_degrees=True))
    corner, beside_hole = [45, np.degrees(np.arctan(2**-0.5))], [15e-3 / 7, 1e-3]
    np.testing.assert_allclose(
        found, [corner, corner, [180, 0], beside_hole, beside_hole], atol=1e-9
    )


def test_a_crossed_outline_is_repaired_and_a_line_refused():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    areas = read_areas({"area": ["a"], "geometry": [bow_tie]})
    assert (areas.shapes["a"].area, areas.points.xy.tolist()) == (2, [[1, 1]])
    assert "row 0 crosses itself" in areas.ledger.warnings[0]
    for shape in (shapely.LineString([(0, 0), (1, 1)]), "POLYGON (("):
        with pytest.raises(InputError, match="row 1: the geometry is not a point or polygon"):
            read_areas({"geometry": [bow_tie, shape]})


def test_islands_in_rows_of_their_own_are_one_area():
    parts = [shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)]
    areas = read_areas({"area": ["a", "a"], "pop": [5, 5], "geometry": parts, "FID": [1, 2]})
    assert (areas.shapes["a"].area, areas.points.xy.tolist()) == (2, [[1.5, 0.5]])
    assert areas.totals("population").tolist() == [5]
    with pytest.raises(InputError, match="row 1"):
        read_areas({"area": ["a", "a"], "pop": [5, 6], "geometry": parts})


def test_north_carolina_matches_an_equal_area_projection(shared):
    path = shared / "data" / "nc_sids.geojson"
    counties = gpd.read_file(path).to_crs("+proj=laea +lat_0=35.5 +lon_0=-79.5 +datum=WGS84")
    expected = counties.centroid.to_crs(4326).get_coordinates().to_numpy()
    assert read_areas(path).row_points.xy == pytest.approx(expected, abs=2e-4)
