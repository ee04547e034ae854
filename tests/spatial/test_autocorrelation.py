from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import broadstreet as bs
from broadstreet import InputError
from broadstreet.spatial import geary, local_moran, moran
from tests.spatial.maps import FAST, close_to_chance, grid, neighbours_of, records, reference

ROW = {0: [1], 1: [0, 2], 2: [1, 3], 3: [2]}


def plain_moran(x, w):
    z = x - x.mean()
    return len(x) / w.sum() * (z @ w @ z) / (z @ z)


def plain_geary(x, w):
    z = x - x.mean()
    return (len(x) - 1) * (w * (x[:, None] - x) ** 2).sum() / (2 * w.sum() * (z @ z))


@pytest.mark.parametrize(
    ("name", "test", "rates"),
    [("moran", moran, "raw"), ("geary", geary, "raw"), ("eb_moran", moran, "empirical-bayes")],
)
def test_agrees_with_esda_and_spdep(shared, peers, name, test, rates):
    for record in records(peers, name):
        settings, theirs = record["settings"], record["result"]
        drops_islands = "spdep" in record["peer"] and settings.get("adjust.n", True)
        if "cc89" in settings["neighbours"] and drops_islands:
            continue
        areas, weights = reference(shared, record["data"]), neighbours_of(shared, record)
        options = {"rate_type": rates, "standardise": settings["weights"] == "row"}
        ours = test(areas, weights, method="normal", **options)
        assert ours.statistic == pytest.approx(theirs["stat"], rel=1e-9)
        if "z" in theirs:
            np.testing.assert_allclose(ours.table.value[areas.area], theirs["z"], rtol=1e-9)
        if "var_rand" in theirs:
            moments = ours.expected, ours.variance, ours.normality_variance
            wanted = [theirs[key] for key in ("expected", "var_rand", "var_norm")]
            assert moments == pytest.approx(wanted, rel=1e-9)
            sides = 2 if "esda.Moran" in record["peer"] else 1
            assert sides * ours.pvalue == pytest.approx(theirs["p_rand"], rel=1e-9)
        simulated = test(areas, weights, seed=1, **options)
        assert close_to_chance(simulated.pvalue, theirs["p_mc"], 900)


@pytest.mark.parametrize(
    ("test", "plain", "sign"), [(moran, plain_moran, 1), (geary, plain_geary, -1)]
)
def test_matches_enumeration_with_ties_and_uneven_weights(test, plain, sign):
    rng = np.random.default_rng(1)
    x, w = np.array([0.1, 0.1, 0.3, 0.7, 0.7, 2.0]), rng.integers(3, size=(6, 6)) * (1 - np.eye(6))
    every = np.array([plain(np.array(order), w) for order in permutations(x)])
    result = test(x, sparse.csr_array(w))
    assert (result.method, result.seed) == ("exact", None)
    moments = result.statistic, result.expected, result.variance
    assert moments == pytest.approx((plain(x, w), every.mean(), every.var()))
    assert result.pvalue == pytest.approx(np.mean(sign * (every - every[0]) > -1e-12))
    dispersed = test(x, w, alternative="dispersion")
    assert dispersed.pvalue == pytest.approx(np.mean(sign * (every - every[0]) < 1e-12))
    simulated = test(x, w, method="montecarlo", replicates=9999, seed=1)
    assert close_to_chance(simulated.pvalue, result.pvalue, 9999)
    assert set(simulated._simulated.round(9)) <= set(every.round(9))


def test_a_long_shuffle_has_the_exact_moments():
    areas = grid(40)
    result = moran(areas, "band:1", replicates=1999, seed=1)
    z = (result._simulated - result.expected) / np.sqrt(result.variance)
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.08)


def test_every_form_of_input_gives_one_answer():
    areas = grid().sample(frac=1, random_state=1).reset_index(drop=True)
    neighbours, counts = bs.Neighbours.nearest(areas, 3), areas.set_index("area")["count"]
    results = [
        moran(areas, "knn:3", value="count", **FAST),
        moran(areas.to_dict("list"), neighbours, value="count", **FAST),
        moran(areas, neighbours.matrix, value="count", standardise=True, **FAST),
        moran(areas["count"], neighbours, **FAST),
        moran(areas["count"].tolist(), neighbours, **FAST),
        moran(counts.sort_index(), neighbours, **FAST),
        moran(counts.to_dict(), bs.read_neighbours(neighbours.to_frame()), **FAST),
        moran(counts * 1e-200 + 1e-195, neighbours, **FAST),
    ]
    assert [r.statistic for r in results] == pytest.approx([results[0].statistic] * 8)
    rates = moran(counts, neighbours, population=areas.set_index("area").population[::-1], **FAST)
    assert rates.statistic == pytest.approx(moran(areas, neighbours, **FAST).statistic)


def test_shuffling_a_bare_matrix_with_its_tied_values_changes_nothing():
    areas = grid()
    values, matrix = areas["count"].to_numpy(), bs.Neighbours.within(areas, 1).matrix
    order = np.random.default_rng(1).permutation(len(values))
    one, other = (
        moran(values, matrix, **FAST),
        moran(values[order], matrix[order][:, order], **FAST),
    )
    np.testing.assert_array_equal(one._simulated, other._simulated)


def test_rates_that_vary_less_than_chance_keep_a_poisson_divisor():
    counts, people = np.array([1, 10, 11, 98]), np.array([100, 1000, 1000, 10_000])
    expected = people * counts.sum() / people.sum()
    table = moran(counts, ROW, population=people).table
    np.testing.assert_allclose(table.value, (counts - expected) / np.sqrt(expected))


def test_an_area_without_people_is_left_out_and_named():
    areas = grid()
    areas.loc[7, ["population", "count"]] = 0
    result = moran(areas, bs.Neighbours.within(areas, 1), **FAST)
    assert "nobody at risk: a007" in result.warnings[0]
    assert result.inputs[-1].rows_used == 35
    assert result.statistic == pytest.approx(moran(areas.drop(7), "band:1", **FAST).statistic)


def test_everyone_as_a_neighbour_proves_nothing():
    result = moran(np.arange(20.0), np.ones((20, 20)), **FAST)
    assert (result.pvalue, result.variance) == (1, 0)
    assert "every arrangement" in result.warnings[0]


def test_the_normal_approximation_warns_only_on_small_maps():
    assert "approximation" in moran(grid(), method="normal").warnings[0]
    assert not moran(grid(50), method="normal").warnings


@pytest.mark.parametrize("test", [moran, geary, local_moran])
@pytest.mark.parametrize(
    ("values", "weights", "options", "message"),
    [
        ([1, np.nan, 3, 4], ROW, {}, "missing, infinite or not numbers at position 1"),
        ({"a": 1, "b": None, "c": 3}, ROW, {}, "not numbers at b"),
        ([2, 2, 2, 2], ROW, {}, "is constant: every area has 2"),
        ([1, 2, 3], ROW, {}, "3 values, but the neighbours are for 4"),
        ([1, 2], np.ones((2, 2)), {}, "at least 3 areas"),
        ([1, 2, 3, 4], "queen", {}, "needs areas with polygons"),
        ([1, 2, 3, 4], None, {}, "no polygons or coordinates"),
        ([1, 2, 3, 4], ROW, {"population": [5, 0, 5, 5]}, "unlike position 1"),
        ([1, 2, 3, 4], ROW, {"population": [10, 20, 30, 40]}, "rate is constant"),
        ([1, 2, 3, 4], ROW, {"adjust": "age"}, "--adjust has no effect"),
        ([1, 2, 3], bs.Neighbours.from_pairs("ab", "bc"), {}, "values have no ids"),
        (pd.Series([1, 2, 3], list("aab")), ROW, {}, "repeat the ids a"),
        (pd.Series([1, 2, 3, 4], [0, 1, 2, 9]), ROW, {}, "Only in the data: 9. Only among .*: 3"),
        (grid(), "band:0.5", {}, "No area has a neighbour"),
        (grid(), "knn:36", {}, "only 36 areas"),
        (grid().assign(v=[None] + [1] * 35), None, {"value": "v"}, "row 0: 'v' is missing"),
        (grid().drop(columns="count"), None, {}, "--value to name the column"),
        (grid().assign(count=0), None, {}, "has no cases"),
    ],
)
def test_bad_input_is_explained(test, values, weights, options, message):
    with pytest.raises(InputError, match=message):
        test(values, weights, **options)
