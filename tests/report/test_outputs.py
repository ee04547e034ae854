import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

import broadstreet as bs
from broadstreet.data.ledger import Ledger
from broadstreet.report.outputs import data_files
from broadstreet.report.sections import account_of
from tests.report.made_up import made_up_scan, outbreak


def names(folder):
    return {path.name for path in folder.iterdir() if not path.name.startswith(".")}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return outbreak().save(tmp_path_factory.mktemp("scan")).parent


def test_a_scan_writes_these_files(saved):
    tables = {"clusters.csv", "locations.csv", "cluster_cases.csv"}
    layers = {"clusters.geojson", "locations.geojson", "cases.geojson"}
    assert names(saved) == {"report.html", "result.json"} | tables | layers
    assert json.loads((saved / "result.json").read_bytes()) == outbreak().to_dict()


def test_the_line_list_has_each_clusters_rows_as_written(saved):
    rows = pd.read_csv(saved / "cluster_cases.csv")
    assert rows.groupby("cluster_rank").size().tolist() == [36, 8]
    assert (rows.id == "patient-" + rows.input_row.astype(str)).all()
    assert set(rows.date[rows.cluster_rank == 2]) == {"2024-03-02", "2024-03-03"}
    assert set(rows.remark) == {"'=1+1"}
    assert set(rows.town) == {"Besançon"}


def test_gdal_reads_the_layers_and_the_extent_is_the_union_of_the_areas(saved):
    clusters = pyogrio.read_dataframe(saved / "clusters.geojson")
    assert clusters.crs == "EPSG:4326"
    assert clusters.observed.tolist() == [36, 8]
    two_squares = shapely.box(10.1, 50.0, 10.3, 50.1)
    assert clusters.geometry[0].symmetric_difference(two_squares).area < 1e-12
    assert clusters.geometry[0].geoms[0].exterior.is_ccw  # RFC 7946, section 3.1.6
    areas = pyogrio.read_dataframe(saved / "locations.geojson").set_index("location")
    assert areas.geometry["A004"].contains(shapely.Point(10.45, 50.05))
    assert areas.observed["A004"] == 16
    cases = pyogrio.read_dataframe(saved / "cases.geojson")
    assert cases.cluster.value_counts().to_dict() == {1: 36, 2: 8}


def test_x_and_y_do_not_pass_for_degrees_and_points_get_a_hull(tmp_path):
    outbreak(planar=True, addresses=True).save(tmp_path)
    for layer in tmp_path.glob("*.geojson"):
        assert pyproj.CRS(pyogrio.read_info(layer)["crs"]).is_engineering
    clusters = pyogrio.read_dataframe(tmp_path / "clusters.geojson")
    assert set(clusters.geom_type) == {"MultiPolygon"}
    hull = (10.154321, 50.054321, 10.254321, 50.054321)
    assert clusters.geometry[0].bounds == pytest.approx(hull, abs=1e-4)


def test_a_scan_with_no_cluster_still_reports(tmp_path):
    page = made_up_scan([5, 5, 5], []).save(tmp_path).read_text(encoding="utf-8")
    assert "No cluster." in page
    assert "relative_risk" in pd.read_csv(tmp_path / "clusters.csv")
    assert pd.read_csv(tmp_path / "cluster_cases.csv").empty
    assert pyogrio.read_info(tmp_path / "clusters.geojson")["features"] == 0


def test_saving_again_gives_the_same_bytes(saved, tmp_path):
    outbreak().save(tmp_path)
    for name in names(saved):
        assert (tmp_path / name).read_bytes() == (saved / name).read_bytes()


def test_a_public_report_removes_the_earlier_line_list(tmp_path):
    outbreak().save(tmp_path)
    outbreak().save(tmp_path, public=True)
    assert not names(tmp_path) & {"cluster_cases.csv", "cases.geojson"}


def test_an_input_is_known_by_its_path_and_not_its_name(tmp_path):
    out = outbreak().save(tmp_path / "out").parent
    namesake = tmp_path / "cluster_cases.csv"
    namesake.write_bytes((out / "cluster_cases.csv").read_bytes())
    replace(outbreak(), inputs=(bs.read_cases(namesake).ledger,)).save(out)
    result = replace(outbreak(), inputs=(bs.read_cases(out / "cluster_cases.csv").ledger,))
    with pytest.raises(bs.InputError, match="is an input"):
        result.save(out)
    assert str(tmp_path.name) not in (out / "result.json").read_text()


def test_every_row_is_accounted_for():
    ledger = Ledger("cases.csv", 20).leave_out([2, 3, 4, 9], "outside the study period")
    account = account_of(ledger)
    assert account.summary == "20 rows read, 16 used and 4 left out."
    texts = [cell.text for cell in account.left_out.rows[0]]
    assert texts == ["outside the study period", "4", "2–4, 9"]
    result = bs.Result(test="any", finding="", statistic=1.0, inputs=(ledger,))
    assert data_files(result)["left_out.csv"].count("outside the study period") == 4


@pytest.mark.parametrize(
    "fields",
    [
        {"statistic": None},
        {"statistic": float("inf"), "_simulated": np.array([np.inf, np.nan])},
        {"statistic": 3.0, "expected": 1.0, "variance": 0.5, "pvalue": 0.01},
        {"statistic": 3.0, "_simulated": np.full(9, 3.0)},
        {"statistic": 3.0, "table": pd.DataFrame({"ratio": [np.inf, np.nan], "by": ["a", None]})},
    ],
)
def test_any_result_plots_and_saves(fields, tmp_path):
    result = bs.Result(test="any", finding="A finding.", **fields)
    assert result.plot().layout.title.text
    assert "A finding." in result.save(tmp_path).read_text(encoding="utf-8")
    assert (tmp_path / "table.csv").exists() == ("table" in fields)
