import json

import numpy as np
import pandas as pd
import pytest
import shapely

import broadstreet as bs
from broadstreet.cli import main
from tests.report.browser import draw_all
from tests.workflow.investigate.towns import TOWNS, background, investigate, line_list, outbreak

MARKUP = "</script><img src=x onerror=alert(1)>../CON"
FORMULA = "=1+1"
CASES = line_list(
    background(150, MARKUP),
    outbreak(20, MARKUP),
    background(150, FORMULA, seed=1),
    background(3, "rabies"),
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    features = [
        {
            "type": "Feature",
            "properties": {"area": town.area, "name": f"<i>{town.area}", "population": 1000},
            "geometry": shapely.box(
                town.x - 5, town.y - 5, town.x + 5, town.y + 5
            ).__geo_interface__,
        }
        for town in TOWNS.itertuples()
    ]
    layer = {"type": "FeatureCollection", "features": features}
    (folder / "towns.geojson").write_text(json.dumps(layer))
    CASES.rename(columns={"x": "lon", "y": "lat"}).to_csv(folder / "cases.csv", index=False)
    return folder / "cases.csv", folder / "towns.geojson"


@pytest.fixture(scope="module")
def result(files):
    return investigate(bs.read_cases(files[0]), bs.read_areas(files[1]), places="areas")


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("full"))


def texts(folder):
    return {path.name: path.read_text(encoding="utf-8-sig") for path in folder.glob("[!.]*")}


def test_names_stay_text_in_every_file(result, report):
    saved = texts(report.parent)
    assert json.loads(saved["result.json"]) == result.to_dict()
    assert "<img src=x" not in saved["report.html"] + result._repr_html_()
    for name in ("summary.csv", "tests.csv"):
        assert f"'{FORMULA}" in set(pd.read_csv(report.parent / name)["disease"])
    listed = pd.read_csv(report.parent / "cluster_cases.csv")
    assert set(CASES["id"][150:170]) <= set(listed["id"])
    (cluster,) = json.loads(saved["clusters.geojson"])["features"]
    assert cluster["properties"]["disease"] == MARKUP


def test_the_page_unfolds_a_disease_and_shares_its_outlines(report, visit):
    page = visit(report, width=390)
    assert page.locator(".overview a").all_inner_texts() == [MARKUP, FORMULA, "rabies"]
    assert page.locator("#disease-2 [data-drawn]").count() == 0
    page.get_by_role("link", name=FORMULA).click()
    assert draw_all(page) == 9
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator(".slider-container").count() == 2
    # One set of outlines and one of hover points serve both maps; 16 squares with gaps between.
    assert page.evaluate("JSON.parse(document.getElementById('shared').textContent).length") == 2
    corners = "maps => maps.map(map => map._fullData[0].x.length)"
    assert page.locator(".map").evaluate_all(corners) == [16 * 6 - 1] * 2


@pytest.mark.parametrize("places", ["areas", "points"])
def test_a_public_report_has_no_patient_and_no_small_count(files, tmp_path, places):
    full = investigate(bs.read_cases(files[0]), bs.read_areas(files[1]), places=places)
    saved = texts(full.save(tmp_path, public=True).parent)
    assert "cluster_cases.csv" not in saved
    everything = "".join(saved.values())
    assert "PATIENT" not in everything
    assert not any(f"{x:.5f}" in saved["result.json"] + saved["clusters.csv"] for x in CASES["x"])
    assert "Cases here" not in saved["report.html"]
    data = json.loads(saved["result.json"])
    loud, quiet, rare = data["diseases"]
    assert (rare["status"], rare["cases"], rare["skipped"]) == ("hidden", None, [])
    assert [source["rows_read"] for source in data["inputs"]] == [None, None]
    assert f">{len(CASES)}<" not in saved["report.html"]
    assert [cluster["locations"] for cluster in loud["clusters"]] == [
        ["T05"] if places == "areas" else None
    ]
    assert quiet["clusters"] == []
    assert all(test["pvalue"] is test["finding"] is None for test in loud["tests"][1:])
    # A curve beside a cluster's count would give the cases elsewhere by subtraction.
    assert full.public()[MARKUP]._curve is None
    assert np.concatenate([bar.y for bar in full.public().plot(FORMULA).data[:1]]).min() >= 5


def test_a_public_adjustment_does_not_count_the_hidden_diseases(result):
    assert result.public(5)[FORMULA].adjusted_pvalue is not None
    assert result.public(10)[FORMULA].adjusted_pvalue is None
    with pytest.raises(bs.InputError, match="stricter"):
        result.public(5).public(10)


def test_a_public_seasonal_expectation_does_not_tell_other_years(tmp_path):
    full = investigate(line_list(background(60), outbreak(30))[["date"]], None)
    top = full.public().diseases[0].clusters[0]
    assert top.start <= "2020-07-01" < top.end
    assert top.expected is top.relative_risk is None
    assert "are hidden, as they would" in full.save(tmp_path, public=True).read_text("utf-8")


def test_the_command_prints_json_and_writes_the_report(files, tmp_path, capsys):
    words = ["investigate", files[0], "--areas", files[1], "--replicates", 99, "--unit", "month"]
    words += ["--distance", "50km", "--public", "--json", "--out", tmp_path]
    assert main(list(map(str, words))) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((tmp_path / "result.json").read_text())
    assert (printed["hide_below"], printed["settings"]["distance"]) == (5, "50km")
    assert printed["diseases"][0]["status"] == "cluster"
