import numpy as np
import pytest

from broadstreet import InputError
from broadstreet.spatial import tango
from tests.spatial.maps import FAST, dealt, distances, expected_counts, grid, of_record, records


def test_agrees_with_r(shared, peers):
    for record in records(peers, "tango"):
        areas = of_record(shared, record)
        ours = tango(areas, scale=record["settings"]["kappa"], decay="exponential", **FAST)
        in_shares = ours.statistic / areas["count"].sum() ** 2
        assert in_shares == pytest.approx(record["result"]["tstat"], rel=1e-9)
        assert ours.pvalue == 0.01  # smerc: 0.0001 with 9,999 replicates


def test_the_maximised_test_matches_the_plain_formula_over_several_tiles():
    areas, scales = grid(24, seed=4, mean=0.2), [0.5, 3.0, 20.0]
    expected, total = expected_counts(areas), areas["count"].sum()
    maps = np.vstack([areas["count"], dealt(areas)])
    kernels = [np.exp(-4 * distances(areas) ** 2 / scale**2) for scale in scales]
    plain = np.column_stack([((maps - expected) @ a * (maps - expected)).sum(1) for a in kernels])
    tails = (plain[None] >= plain[:, None]).mean(axis=1)
    covariance = np.diag(expected) - np.outer(expected, expected) / total

    result = tango(areas, scale=scales, **FAST)
    np.testing.assert_allclose(result.scales.statistic, plain[0])
    np.testing.assert_allclose(result.scales.expected, [(a * covariance).sum() for a in kernels])
    np.testing.assert_allclose(result.scales.pvalue, tails[0])
    assert result.pvalue == pytest.approx(np.mean(tails.min(axis=1) <= tails[0].min()))
    assert result.table.contribution.sum() == pytest.approx(result.statistic)


def test_bad_input_is_explained():
    with pytest.raises(InputError, match="--scale cannot be 0"):
        tango(grid(), scale=0)
    with pytest.raises(InputError, match="people at only one position"):
        tango(grid().assign(x=1.0, y=1.0))
    with pytest.raises(InputError, match="takes at most 20,000"):
        tango(grid(142))
