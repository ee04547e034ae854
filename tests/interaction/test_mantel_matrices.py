import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse, stats

from broadstreet import InputError
from broadstreet.formats.tables import read_table
from broadstreet.inference.mantel_moments import JointTotals, mantel_covariances
from broadstreet.interaction import mantel_matrices
from tests.interaction import plain


def random(count, size=7, seed=0):
    return list(np.random.default_rng(seed).integers(0, 4, (count, size, size)).astype(float))


@pytest.mark.parametrize("first", [np.array, sparse.csr_array, np.ndarray.tolist])
@pytest.mark.parametrize("second", [np.array, sparse.coo_matrix])
def test_asymmetric_matrices_equal_enumeration(first, second):
    x, y = random(2)
    sums = plain.sums(x, y)
    result = mantel_matrices(first(x), second(y))
    assert plain.figures(result) == pytest.approx(plain.summary(sums))
    x, y = plain.entries(x), plain.entries(y)
    line = stats.linregress(x, y)
    assert (result.slope, result.intercept) == pytest.approx((line.slope, line.intercept))
    assert result.reverse_slope == pytest.approx(stats.linregress(y, x).slope)
    errors = sums.std() / (42 * x.var()), sums.std() / (42 * y.var())
    assert (result.slope_error, result.reverse_slope_error) == pytest.approx(errors)


@pytest.mark.parametrize("size", [3, 4, 6])
def test_a_large_constant_changes_neither_variance_nor_pvalue(size):
    x, y = (m + m.T for m in random(2, size, 1))
    sums, result = plain.sums(x, y), mantel_matrices(x + 1e8, y + 1e8)
    assert (result.variance, result.pvalue) == pytest.approx((sums.var(), plain.upper(sums)))


def test_covariances_of_asymmetric_matrices_equal_enumeration():
    matrices = np.array([plain.hollow(m) for m in random(5, 6)])
    totals = [
        JointTotals.from_sums(
            m.sum(axis=2), m.sum(axis=1), *(np.einsum(f"aij,b{k}", m, m) for k in ("ij", "ji"))
        )
        for m in (matrices[:2], matrices[2:])
    ]
    sums = np.array([plain.sums(x, y) for x in matrices[:2] for y in matrices[2:]])
    means, covariances = mantel_covariances(*totals)
    assert means == pytest.approx(sums.mean(axis=1))
    assert covariances == pytest.approx(np.cov(sums, bias=True))


def test_ranks_give_spearmans_correlation():
    x, y = random(2)
    expected = stats.spearmanr(plain.entries(x), plain.entries(y)).statistic
    assert mantel_matrices(sparse.csr_array(x), y, ranks=True).correlation == pytest.approx(
        expected
    )


def test_multiple_regression_equals_least_squares_under_every_order():
    x, w, y = random(3, 6)
    design = np.column_stack([np.ones(30), *map(plain.entries, (x, x**2, w, w**2))])
    shuffled = np.array([plain.entries(y[np.ix_(order, order)]) for order in plain.orders(6)]).T
    slopes, residuals = np.linalg.lstsq(design, shuffled)[:2]
    correlations = np.sqrt(1 - residuals / (30 * shuffled.var(axis=0)))
    result = mantel_matrices({"km": x, "age": sparse.csr_array(w)}, y, powers=2)
    assert result.table.index.tolist() == ["km", "km^2", "age", "age^2"]
    assert [result.intercept, *result.table["coefficient"]] == pytest.approx(slopes[:, 0])
    assert result.table["standard_error"].tolist() == pytest.approx(slopes[1:].std(axis=1))
    expected = correlations[0], plain.upper(correlations)
    assert (result.statistic, result.pvalue) == pytest.approx(expected)
    with pytest.raises(InputError, match="combination of the others"):
        mantel_matrices([x, 2 * x + 1], y)


def test_canonical_correlation_is_the_cosine_of_the_least_angle():
    matrices = random(5, 12)
    columns = stats.zscore(np.column_stack([plain.entries(m) for m in matrices]))
    result = mantel_matrices(matrices[:3], matrices[3:], replicates=19, seed=1)
    cosine = np.cos(linalg.subspace_angles(columns[:, :3], columns[:, 3:]).min())
    assert result.statistic == pytest.approx(cosine)
    weighted = columns * result.table["weight"].to_numpy()
    variates = weighted[:, :3].sum(axis=1), weighted[:, 3:].sum(axis=1)
    assert np.corrcoef(*variates)[0, 1] == pytest.approx(cosine)


def test_matrices_are_matched_by_id_in_every_form(tmp_path):
    x, y = (plain.hollow(m + m.T) for m in random(2, 12, 3))
    expected = plain.figures(mantel_matrices(x, y, seed=1))
    order, path = np.random.default_rng(0).permutation(12), tmp_path / "y.csv"
    for ids in (list("abcdefghijkl"), [str(number) for number in range(101, 113)]):
        first = pd.DataFrame(x, ids, ids)
        second = pd.DataFrame(y, ids, ids).iloc[order, order]
        second.to_csv(path)
        i, j = np.triu_indices(12, 1)
        pairs = pd.DataFrame({"from": np.take(ids, i), "to": np.take(ids, j), "days": y[i, j]})
        for form in (second, second.iloc[:, ::-1], read_table(path), pairs):
            assert plain.figures(mantel_matrices(first, form, seed=1)) == pytest.approx(expected)
    np.savetxt(path, y, delimiter=",")
    triangle = np.where(np.tri(12, k=-1), y, np.nan)
    for form in (read_table(path), triangle):
        assert plain.figures(mantel_matrices(x, form, seed=1)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.ones((4, 3)), "4 by 3"),
        (np.ones((5, 5)), "differ in size"),
        (np.where(np.eye(4, k=1), np.nan, 1), "row 0: entry 2"),
        (np.full((4, 4), np.inf), "constant added"),
        ([["a"] * 4] * 4, "matrix of numbers"),
        (pd.DataFrame(np.ones((4, 4)), list("abce"), list("abce")), "'e', 'd'"),
        ({"from": ["a", "a"], "to": ["b", "b"], "km": [1, 2]}, "listed twice"),
        ("y.csv", "not the name of a file"),
    ],
)
def test_bad_matrices_are_refused(y, message):
    with pytest.raises(InputError, match=message):
        mantel_matrices(pd.DataFrame(random(1, 4)[0], list("abcd"), list("abcd")), y)


def test_a_constant_matrix_gives_no_pvalue():
    result = mantel_matrices(np.full((5, 5), 0.1), random(1, 5)[0])
    assert (result.statistic, result.pvalue) == (None, None)
    assert "Every entry of x" in result.finding
