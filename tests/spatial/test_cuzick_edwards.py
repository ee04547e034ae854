from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from broadstreet import InputError
from broadstreet.spatial import cuzick_edwards
from tests.data.test_nearest import plain_weights
from tests.spatial.maps import FAST, close_to_chance, records

HOMES = pd.DataFrame(
    {
        "x": [0, 0, 0, 1, 1, 2, 2, 3, 4, 4, 5],
        "y": [0, 0, 0, 0, 1, 0, 2, 3, 3, 3, 5],
        "case": [1, 1, 0, 1, 0, 1, 0, 0, 1, 0, 0],
        "set": list("abacbccaabb"),
    }
)


def test_agrees_with_r_on_the_graves(shared, peers):
    graves = pd.read_csv(shared / "data" / "grave.csv")
    smacpod, nnspat = (
        r["result"] for r in records(peers, "cuzick_edwards") if r["data"] == "grave"
    )
    table = cuzick_edwards(graves, k=nnspat["q"], method="normal").table
    ours = table[["observed", "expected", "variance", "pvalue"]].T
    theirs = [nnspat[key] for key in ("Tq", "expected", "variance", "p")]
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)
    table = cuzick_edwards(graves, k=smacpod["q"], replicates=9999, seed=1).table
    assert close_to_chance(table.pvalue, np.array(smacpod["pvalue"]), 5000)


@pytest.mark.parametrize("strata", [None, "set"])
def test_matches_enumeration_with_shared_addresses(strata):
    weights = np.array([plain_weights(HOMES[["x", "y"]].to_numpy(), k) for k in (1, 3)])
    labels = np.array([np.isin(range(11), cases) for cases in combinations(range(11), 5)]) * 1.0
    if strata:
        sets = pd.get_dummies(HOMES.set).to_numpy(float)
        labels = labels[(labels @ sets == HOMES.case.to_numpy() @ sets).all(axis=1)]
    every = np.einsum("ri,kij,rj->rk", labels, weights, labels)
    tails = (every[None] >= every[:, None] - 1e-9).mean(axis=1)
    actual = (labels == HOMES.case.to_numpy()).all(axis=1).argmax()

    result = cuzick_edwards(HOMES, k=[3, 1], strata=strata)
    assert result.method == "exact"
    np.testing.assert_allclose(result.table.observed, every[actual])
    np.testing.assert_allclose(result.table.expected, every.mean(axis=0))
    np.testing.assert_allclose(result.table.variance, np.nan if strata else every.var(axis=0))
    np.testing.assert_allclose(result.table.pvalue, tails[actual])
    assert result.pvalue == pytest.approx(np.mean(tails.min(axis=1) <= tails[actual].min()))
    options = {"method": "montecarlo", "replicates": 9999, "seed": 1}
    simulated = cuzick_edwards(HOMES, k=[1, 3], strata=strata, **options)
    assert close_to_chance(simulated.table.pvalue, tails[actual], 9999)


def test_a_count_stands_for_that_many_rows():
    grouped = HOMES.groupby(["x", "y", "case"]).size().reset_index(name="count")
    pd.testing.assert_frame_equal(cuzick_edwards(grouped).table, cuzick_edwards(HOMES).table)


def test_crowded_centroids_cost_nothing_and_overflow_nothing():
    people = {"x": [0, 0, 1, 1], "y": [0] * 4, "case": [1, 0, 1, 0]}
    result = cuzick_edwards(people | {"count": [300_000, 100_000, 100_000, 300_000]}, k=2, **FAST)
    # Everyone's neighbours are at their own centroid, and share the two places evenly.
    assert result.statistic == pytest.approx(2 * (3e5 * 299_999 + 1e5 * 99_999) / 399_999)
    assert result.pvalue == 0.01


def test_people_can_take_the_position_of_their_area():
    people = HOMES.assign(area=HOMES.x * 10 + HOMES.y)
    areas = people[["area", "x", "y"]].drop_duplicates()
    located = cuzick_edwards(people[["area", "case"]], areas=areas)
    assert located.pvalue == cuzick_edwards(HOMES).pvalue


def test_order_names_and_workers_change_nothing():
    rng = np.random.default_rng(1)
    x, y = rng.integers(4, size=(2, 90))
    people = pd.DataFrame(
        {"x": x, "y": y, "case": np.arange(90) % 3 == 0, "set": np.arange(90) // 3}
    )
    others = people.assign(set=100 - people.set).sample(frac=1, random_state=1)
    one = cuzick_edwards(people, strata="set", seed=1, workers=1)
    other = cuzick_edwards(others, strata="set", seed=1, workers=3)
    np.testing.assert_array_equal(one._simulated, other._simulated)


@pytest.mark.parametrize(
    ("people", "options", "message"),
    [
        (HOMES.drop(columns="case"), {}, "has no controls"),
        (HOMES.assign(case=1), {}, "has no controls"),
        (HOMES.assign(case=[1] + [0] * 10), {}, "has 1 case, and this test needs at least 2"),
        (HOMES, {"k": 11}, "--k is 11, but with 11 points"),
        (HOMES, {"k": [1, 0]}, "--k must be a whole number"),
        (HOMES, {"k": []}, "--k must be a whole number"),
        (HOMES, {"strata": "case"}, "No set in --strata holds both"),
        (HOMES, {"strata": "set", "method": "normal"}, "cannot allow for --strata"),
        (HOMES, {"start": "2020-01-01"}, "no date or time column"),
        (HOMES.assign(count=50), {"method": "exact"}, "too many arrangements"),
    ],
)
def test_bad_input_is_explained(people, options, message):
    with pytest.raises(InputError, match=message):
        cuzick_edwards(people, **options)
