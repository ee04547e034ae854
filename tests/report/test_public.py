import base64
import json
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import broadstreet as bs
from broadstreet.data.ledger import Ledger
from broadstreet.report.public import public_dict, public_result, public_text
from tests.report.browser import draw_all
from tests.report.made_up import made_up_scan, outbreak

FIGURES = ["observed", "expected", "relative_risk", "relative_risk_interval", "llr", "score"]
FIGURES += ["pvalue", "gumbel_pvalue", "recurrence_days", "population"]


def everything_told(result, folder, **options):
    """Return the text of every file and of the printout, with figures' binary arrays decoded."""
    result.save(folder, **options)
    text = "\n".join(path.read_text(encoding="utf-8") for path in folder.iterdir())
    text = re.sub(r"<(script|style)>.*?</\1>", "", text, flags=re.DOTALL)
    for dtype, data in re.findall(r'"dtype":"(\w+)","bdata":("[^"]*")', text):
        text += str(np.frombuffer(base64.b64decode(json.loads(data)), dtype).tolist())
    return text + (public_text(result) if options else repr(result))


@pytest.mark.parametrize("addresses", [False, True])
def test_no_address_id_or_row_is_in_any_public_file(tmp_path, addresses):
    result = replace(
        outbreak(addresses=addresses),
        warnings=("Row 7777 is odd.",),
        notes=("See 8888.",),
        settings={"home": "Elm Row"},
        inputs=(Ledger("cases.csv", 97, notes=("5555",)).leave_out([6666], "no date"),),
    )
    secrets = ["patient-", "10.154", "50.054", "Besan", "7777", "8888", "Elm Row", "5555", "6666"]
    full = everything_told(result, tmp_path)
    assert all(secret in full for secret in secrets)
    public = everything_told(result, tmp_path, public=True)
    assert not [secret for secret in secrets if secret in public]
    assert "The full report has 1 warning" in public
    assert public_dict(result)["inputs"][0]["rows_read"] is None  # 97 less 96 is a small count
    assert json.loads((tmp_path / "result.json").read_bytes()) == public_dict(result)
    assert (tmp_path / "clusters.geojson").exists() != addresses


def test_a_small_cluster_loses_its_figures_its_place_and_its_dates():
    counts = np.full((4, 5), 2)
    counts[2, 3] = 4
    told = public_dict(made_up_scan(counts, [([2], range(3, 4), 0.002)]))
    (cluster,) = told["clusters"]
    assert not any(cluster[name] for name in [*FIGURES, "locations", "start", "end", "centre"])
    assert cluster["significant"]
    assert told["statistic"] is told["pvalue"] is None
    assert not any(row["cluster"] for row in told["table"])
    assert re.findall(r"\d[\d.]*", told["finding"]) == ["0.05"]


def test_a_large_cluster_is_hidden_if_few_cases_lie_outside_it():
    told = public_dict(made_up_scan([20, 9, 1, 2], [([0, 1], None, 0.001)]))
    assert told["total_cases"] == 32
    assert told["clusters"][0]["locations"] == ["A000", "A001"]
    assert not any(told["clusters"][0][name] for name in FIGURES)
    assert [row["observed"] for row in told["table"]] == [20, None, None, None]
    assert [row["ratio"] for row in told["table"]] == [2.5, None, None, None]


def test_a_small_total_hides_everything_that_adds_up_to_it():
    told = public_dict(made_up_scan([3, 1, 0], [([0], None, 0.2)]))
    assert told["total_cases"] is told["table"] is told["inputs"][0]["rows_used"] is None


def test_large_counts_are_all_told():
    told = public_dict(made_up_scan([20, 9, 6, 5], [([0, 1], None, 0.001)]))
    assert [row["observed"] for row in told["table"]] == [20, 9, 6, 5]
    assert (told["clusters"][0]["observed"], told["pvalue"]) == (29, 0.001)
    assert "29 cases in 2 areas" in told["finding"]


def test_an_areas_file_of_households_is_treated_as_addresses():
    result = made_up_scan([20, 9, 6, 5], [([0, 1], None, 0.001)])
    areas = result._scene.areas
    for people, is_told in [(1000, True), (3, False)]:
        points = replace(areas, shapes={}, table=areas.table.assign(population=people))
        told = public_dict(replace(result, _scene=replace(result._scene, areas=points)))
        assert ("A000" in json.dumps(told)) == is_told


def published_sums(public, shape):
    """Return a 0/1 row over the cells of place and day for each count that is told."""
    place, day = (side.ravel() for side in np.indices(shape))
    rows = [place >= 0] * (public.total_cases is not None)
    for cluster in public.clusters:
        inside = np.isin(place, cluster._members)
        if cluster.observed is not None:
            rows.append(inside & np.isin(day, cluster._periods))
        if cluster._observed_by_period is not None:
            shown = np.flatnonzero(~np.isnan(cluster._observed_by_period))
            rows += [inside & (day == period) for period in shown]
    if public.table is not None and "observed" in public.table:
        rows += [place == shown for shown in np.flatnonzero(public.table["observed"].notna())]
    return np.array(rows, dtype=float).reshape(-1, place.size)


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), shape=st.sampled_from([(7, 1), (3, 3), (2, 5)]))
def test_no_sum_of_published_counts_gives_a_small_one(seed, shape):
    """By enumeration of every set of cells, and least squares to see if its sum follows."""
    rng = np.random.default_rng(seed)
    counts = rng.choice([1, 1, 2, 4, 5, 6, 9], shape)
    windows = []
    for _ in range(3):
        first, last = sorted(rng.integers(shape[1], size=2))
        members = rng.choice(shape[0], rng.integers(1, shape[0]), replace=False)
        windows.append((members, range(first, last + 1), 0.01))
    told = published_sums(public_result(made_up_scan(counts, windows)), shape)
    sets = (np.arange(1, 2**counts.size)[:, None] >> np.arange(counts.size)) & 1
    small = sets[sets @ counts.ravel() < 5]
    unexplained = small - small @ np.linalg.pinv(told) @ told
    assert (np.abs(unexplained).max(axis=1, initial=0) > 1e-6).all()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Novel(bs.Result):
    nearest: str


def test_a_method_that_is_not_listed_shows_only_its_verdict(tmp_path):
    result = Novel(
        test="novel",
        finding="There is evidence that the cases cluster (p = 0.0123). 4321 is the worst.",
        statistic=4321.0,
        expected=4321.5,
        pvalue=0.0123,
        table=pd.DataFrame({"observed": [4321]}),
        nearest="4321 High Street",
        _simulated=np.full(9, 4321.0),
    )
    told = everything_told(result, tmp_path, public=True)
    assert "There is evidence that the cases cluster (p ≤ 0.05)." in told
    assert "321" not in told
    assert "0123" not in told


def test_a_ratio_is_told_only_with_its_count():
    assert public_dict(bs.spatial.sir(12, 5.0))["statistic"] == 2.4
    small = public_dict(bs.spatial.sir(3, 0.5))
    assert not any(small[name] for name in ("statistic", "expected", "interval", "pvalue"))
    rows = public_dict(bs.spatial.sir([30, 2, 9, 12], [10, 10, 10, 10]))["table"]
    assert [row["observed"] for row in rows] == [30, None, None, 12]
    assert [name for name, value in rows[1].items() if value is not None] == ["area"]


def test_one_small_cell_hides_every_odds_ratio():
    large = public_dict(bs.risk.odds_ratio([10, 20, 30], [40, 20, 10]))
    odds_against_the_last = [10 / 40 / 3, 20 / 20 / 3, 1]
    assert [row["ratio"] for row in large["table"]] == pytest.approx(odds_against_the_last, 2e-3)
    small = public_dict(bs.risk.odds_ratio([2, 20, 30], [40, 20, 10]))
    assert [row["cases"] for row in small["table"]] == [None, None, 30]
    assert small["statistic"] is None
    assert "ratio" not in small["table"][0]


def test_a_chart_keeps_its_large_counts_and_loses_its_path():
    table = pd.DataFrame(
        {"observed": [3, 3, 8, 20], "path": [0, 0.5, 3.5, 18.5], "alarm": [False] * 3 + [True]},
        index=pd.Index(list("abcd"), name="period"),
    )
    public = public_result(bs.Result(test="cusum", finding="", statistic=18.5, table=table))
    assert public.to_dict()["table"][1:3] == [
        {"period": "b", "observed": None, "alarm": None},
        {"period": "c", "observed": 8, "alarm": False},
    ]
    assert public.finding.startswith("The latest period, d, is in alarm.")
    hatched = public.plot().data[-1]
    assert (list(hatched.x), list(hatched.width)) == ([0.5], [2])


@pytest.mark.parametrize("threshold", [1, 0, -3, 2.5, "5"])
def test_a_threshold_that_hides_nothing_is_refused_before_writing(tmp_path, threshold):
    with pytest.raises(bs.InputError, match="--hide-below"):
        made_up_scan([5, 5], []).save(tmp_path / "out", public=True, hide_below=threshold)
    assert not (tmp_path / "out").exists()


def test_the_public_page_draws_and_says_what_it_is(visit, tmp_path):
    page = visit(outbreak().save(tmp_path, public=True, hide_below=10))
    assert draw_all(page) == 2
    assert page.locator(".audience").inner_text() == "Public report: counts under 10 are hidden"
    assert page.locator("tbody tr").nth(1).inner_text().count("hidden") == 6
