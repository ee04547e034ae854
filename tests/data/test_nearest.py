import numpy as np
import pytest

from broadstreet import InputError
from broadstreet.data.nearest import Nearest
from broadstreet.data.points import Points


def plain_weights(xy, k):
    """The rule as stated, on exact squared distances between whole coordinates."""
    squared = ((xy[:, None] - xy[None]) ** 2).sum(axis=2).astype(float)
    np.fill_diagonal(squared, np.inf)
    last = np.sort(squared, axis=1)[:, [k - 1]]
    nearer, tied = squared < last, squared == last
    return nearer + tied * (k - nearer.sum(axis=1, keepdims=True)) / tied.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("side", [1, 3, 7, 1000])
def test_matches_the_plain_rule(dimensions, side):
    xy = np.random.default_rng(side).integers(side, size=(40, dimensions))
    for most in (6, 39):
        # Tenths far from the origin are not exact, so ties survive only through the tolerance.
        nearest = Nearest.of(Points(xy * 0.1 + 5000), most)
        for k in (1, 2, most):
            plain = plain_weights(xy, k)
            np.testing.assert_allclose(nearest.point_matrix(k).toarray(), plain)
            rows, columns, squares, cross = nearest.sums(k)
            np.testing.assert_allclose(rows[nearest.site], plain.sum(axis=1))
            np.testing.assert_allclose(columns[nearest.site], plain.sum(axis=0))
            assert (squares, cross) == pytest.approx(((plain**2).sum(), (plain * plain.T).sum()))


def test_a_crowded_centroid_is_one_link():
    points = Points(np.array([[0.0, 0.0], [1.0, 0.0]]))
    nearest = Nearest.of(points, 5, np.array([100_001, 1]))
    expected = [[5 / 100_000, 0], [5 / 100_001, 0]]
    np.testing.assert_allclose(nearest.site_matrix(5).toarray(), expected)


def test_k_past_the_data_is_refused():
    with pytest.raises(InputError, match="--k is 3, but with 3 points each has only 2 others"):
        Nearest.of(Points(np.eye(3)), 3)
