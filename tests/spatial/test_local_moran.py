from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from broadstreet.spatial import local_moran
from tests.spatial.maps import FAST, close_to_chance, grid, neighbours_of, records, reference

ESDA_QUADRANTS = np.array([None, "high-high", "low-high", "low-low", "high-low"])


def test_agrees_with_spdep_and_esda(shared, peers):
    for record in records(peers, "local_moran"):
        areas, theirs = reference(shared, record["data"]), record["result"]
        weights = neighbours_of(shared, record)
        ours = local_moran(areas, weights, rate_type="raw", replicates=9999, seed=1).table.loc[
            areas.area
        ]
        is_esda = "esda" in record["peer"]
        scale = 1 - is_esda / len(areas)  # esda divides by n − 1
        np.testing.assert_allclose(ours.statistic * scale, theirs["Ii"], rtol=1e-9)
        np.testing.assert_allclose(ours.null_mean, theirs["E_cond"], rtol=1e-9)
        np.testing.assert_allclose(ours.null_variance, theirs["V_cond"], rtol=1e-9)
        if is_esda:
            assert ours.quadrant.tolist() == ESDA_QUADRANTS[theirs["quadrant"]].tolist()
            # esda leaves ties out of one tail, so only areas with untied lags are comparable.
            untied = ours.lag > ours.z.min() + 1e-9
            folded = np.array(theirs["p_mc_folded"])[untied]
            assert close_to_chance(ours.pvalue[untied] / 2, folded, 4000)


@pytest.mark.parametrize("alternative", ["clustering", "dispersion", "two-sided"])
def test_matches_enumeration_of_the_other_areas(alternative):
    x = np.array([0.0, 0.0, 1.0, 2.0, 4.0, 5.0])  # One is at the mean.
    w = np.random.default_rng(2).integers(3, size=(6, 6)) * (1 - np.eye(6))
    w[4, :4] = w[4, 5] = 1.5  # One has every other area as a neighbour.
    table = local_moran(x, w, alternative=alternative, replicates=19_999, seed=1).table
    z = (x - x.mean()) / x.std()
    for i, row in enumerate(table.itertuples()):
        every = z[i] * np.array(list(permutations(np.delete(z, i)))) @ np.delete(w[i], i)
        upper, lower = np.mean(every >= every[0] - 1e-9), np.mean(every <= every[0] + 1e-9)
        exact = {"clustering": upper, "dispersion": lower}.get(alternative, 2 * min(upper, lower))
        assert row.pvalue == pytest.approx(min(exact, 1), abs=0.025)
        moments = row.statistic, row.null_mean, row.null_variance
        assert moments == pytest.approx((every[0], every.mean(), every.var()))


def test_a_small_cluster_is_found_on_a_large_map():
    areas = grid(50)
    hot = (areas.x < 3) & (areas.y < 3)
    areas["v"] = np.random.default_rng(1).normal(size=len(areas)) + 6 * hot
    result = local_moran(areas, "band:1", value="v", seed=1)
    table = result.table
    # At 999 permutations alone, nine areas could do no better than 0.002 × 2500 / 9 = 0.56.
    assert set(table["class"][areas.area[hot]]) == {"high-high"}
    assert result.statistic < 20
    assert table.replicates.median() == 999 < table.replicates.max()
    np.testing.assert_allclose(table.adjusted_pvalue, stats.false_discovery_control(table.pvalue))


def test_an_island_is_named_and_has_no_result():
    areas = grid()
    areas.loc[3, "x"] = -50
    result = local_moran(areas, "band:1", **FAST)
    assert "No neighbour for 1 area: a003" in result.warnings[0]
    missing = result.table[["lag", "statistic", "pvalue", "adjusted_pvalue", "class"]].isna()
    assert missing.loc["a003"].all()
    assert not missing.drop("a003").any(axis=None)
