import numpy as np
import pytest
from scipy import stats

from broadstreet import InputError
from broadstreet.spatial import besag_newell
from tests.spatial.maps import FAST, dealt, distances, expected_counts, grid, of_record, records


def plain_pvalues(apart, observed, expected, k, needed):
    radii = [min(r for r in row if observed[row <= r].sum() >= needed) for row in apart]
    return stats.poisson.sf(k - 1, (apart <= np.array(radii)[:, None]) @ expected)


@pytest.mark.parametrize(("peer", "exclude_index"), [("smerc", False), ("DCluster", True)])
def test_agrees_with_r(shared, peers, peer, exclude_index):
    for record in records(peers, "besag_newell", peer):
        areas, theirs, k = of_record(shared, record), record["result"], record["settings"]["k"]
        ours = besag_newell(areas, k=k, exclude_index=exclude_index, local_only=True)
        table = ours.table.loc[areas.area]
        np.testing.assert_allclose(table.pvalue, theirs["p"], rtol=1e-9)
        assert table["size"].tolist() == theirs["n_regions"]
        assert ours.statistic == theirs["n_sig"]
        if "clusters" in theirs:
            np.testing.assert_allclose(table.expected, theirs["expected"], rtol=1e-9)
            # smerc lists its clusters by another p-value, that of the count observed.
            best = min(theirs["clusters"], key=lambda cluster: cluster["expected"])
            assert ours.clusters[0].expected <= best["expected"] * (1 + 1e-9)


@pytest.mark.parametrize("exclude_index", [False, True])
def test_the_simulation_matches_a_plain_search_with_tied_distances(exclude_index):
    areas, k = grid(5, mean=0.8), 7
    apart, expected = distances(areas), expected_counts(areas)
    result = besag_newell(areas, k=k, exclude_index=exclude_index, alpha=0.1, **FAST)
    maps = dealt(areas)
    observed, *null = (
        plain_pvalues(apart, counts, expected, k, k + exclude_index)
        for counts in [areas["count"].to_numpy(), *maps]
    )
    np.testing.assert_allclose(result.table.pvalue, observed)
    np.testing.assert_array_equal(result._simulated, (np.array(null) <= 0.1).sum(axis=1))
    reached = (np.min(null, axis=1)[:, None] <= observed * (1 + 1e-9)).sum(axis=0)
    np.testing.assert_allclose(
        result.table.adjusted_pvalue, np.maximum((1 + reached) / 100, observed)
    )


def test_clusters_are_the_greedy_choice_of_circles_that_do_not_overlap():
    areas = grid(12, seed=3)
    areas[["x", "y"]] += np.random.default_rng(1).random((144, 2))
    result = besag_newell(areas, k=12, alpha=0.3, local_only=True)
    apart, table, taken, wanted = distances(areas), result.table.reset_index(), set(), []
    for row in table[table.pvalue <= 0.3].round(12).sort_values(["pvalue", "radius"]).itertuples():
        members = set(areas.area[apart[row.Index] <= row.radius + 1e-9])
        if not members & taken:
            taken |= members
            wanted.append(members)
    assert len(wanted) > 3
    assert [set(cluster.locations) for cluster in result.clusters] == wanted


def test_areas_at_one_position_enter_together():
    areas = grid()
    areas.loc[1, "y"] = 0
    areas.loc[[0, 1], "count"] = 30
    result = besag_newell(areas, k=20, **FAST)
    assert result.clusters[0].locations == ("a000", "a001")
    assert result.table["size"].tolist()[:2] == [2, 2]


def test_a_given_rate_sets_the_expected_counts():
    areas = grid()
    result = besag_newell(areas, k=1, rate=0.0001, **FAST)
    alone = areas["count"].to_numpy() > 0
    np.testing.assert_allclose(result.table.expected[alone], areas.population[alone] * 0.0001)
    assert "overall difference" in result.warnings[0]


def test_a_k_that_cannot_work_is_explained():
    with pytest.raises(InputError, match="must hold 500 cases, but the whole map has only"):
        besag_newell(grid(), k=500)
    assert "Raise --k" in besag_newell(grid(), k=2, **FAST).warnings[0]
