"""Mantel's test and regressions for any matrices."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_whole, counted
from broadstreet._types import Array, Floats
from broadstreet.inference.mantel_moments import (
    JointTotals,
    MatrixTotals,
    mantel_covariances,
    mantel_moments,
)
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative
from broadstreet.interaction._events import FEWEST_CASES
from broadstreet.interaction._mantel import MantelResult, regression
from broadstreet.interaction._matrices import Matrix, MatrixLike, aligned, read_matrices
from broadstreet.interaction._null import Fields, Inference, MantelMethod
from broadstreet.interaction._product_kernels import dense_products
from broadstreet.interaction._shuffles import Shuffles, unchanged

MOST_POWERS = 5
_CLAIMS = {
    "clustering": "the matrices rise together",
    "dispersion": "one matrix falls as the other rises",
    "two-sided": "the matrices are related",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MatricesResult(MantelResult):
    """With several matrices, the statistic is the multiple or first canonical correlation.

    `table` then has each predictor's coefficient, or each matrix's canonical weight.

    Attributes:
        intercept: Of the regression, where there is one Y.
    """

    intercept: float | None = None


def mantel_matrices(
    x: MatrixLike | Sequence[MatrixLike] | Mapping[str, MatrixLike],
    y: MatrixLike | Sequence[MatrixLike] | Mapping[str, MatrixLike],
    *,
    ranks: bool = False,
    powers: int = 1,
    method: MantelMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> MatricesResult:
    """Test whether two square matrices about the same items are related.

    Z = Σ X_ij Y_ij over i ≠ j, against all relabellings of the items; neither matrix need be
    symmetric (Mantel 1967). Several X give his multiple regression, and several Y as well give
    the first canonical correlation. `clustering` means that the matrices rise together.

    Args:
        x: A square matrix, matched to the other by id if both have ids; or a list of pairs in
            columns `from` and `to`, where each further column of numbers is a matrix. In Python,
            also an array, a sparse matrix, or a list or dict of matrices.
        y: The matrix to be explained, in any of the same forms.
        ranks: Replace the entries by their ranks first.
        powers: Use X, X² and so on up to this power as predictors, to fit a curve.

    Example:
        >>> x = [[0, 1, 2, 3], [1, 0, 1, 2], [2, 1, 0, 1], [3, 2, 1, 0]]
        >>> result = mantel_matrices(x, x)
        >>> result.statistic, round(result.pvalue, 4)
        (40.0, 0.0833)
    """
    inference = Inference.check(method, MantelMethod, alternative, replicates, seed, workers)
    powers = check_whole("powers", powers, 1, MOST_POWERS)
    given = read_matrices(x, "x")
    matrices = aligned(given + read_matrices(y, "y"))
    if (size := matrices[0].values.shape[0]) < FEWEST_CASES:
        raise InputError(
            f"The matrices have {counted(size, 'row')}; this test needs at least {FEWEST_CASES}."
        )
    ledgers = {id(m.ledger): m.ledger for m in matrices if m.ledger is not None}
    about: Fields = {
        "test": "mantel_matrices",
        "inputs": tuple(ledgers.values()),
        "settings": {"ranks": bool(ranks), "powers": powers},
    }
    matrices = _canonical([_ranked(matrix) for matrix in matrices] if ranks else matrices)
    xs = [_Centred.of(_power(m, p)) for m in matrices[: len(given)] for p in range(1, powers + 1)]
    ys = [_Centred.of(matrix) for matrix in matrices[len(given) :]]
    for matrix in xs + ys:
        if matrix.totals.squares == 0:
            reason = f"Every entry of {matrix.name} off the diagonal is the same."
            return MatricesResult(**about, **inference.undefined(reason, _CLAIMS))
    if len(xs) == len(ys) == 1:
        return MatricesResult(**about, **_simple(xs[0], ys[0], inference))
    if method in ("normal", "pearson") or alternative == "dispersion":
        raise InputError(
            "With several matrices the statistic is a correlation that has no sign and no known "
            "moments. Leave out --method and --alternative."
        )
    return MatricesResult(**about, **_multiple(xs, ys, inference))


@dataclass(frozen=True, eq=False)
class _Centred:
    """A dense matrix less its mean, or a sparse one as it is; `left` is the mean that remains."""

    name: str
    values: Any
    totals: MatrixTotals
    mean: float
    left: float

    @classmethod
    def of(cls, matrix: Matrix) -> "_Centred":
        totals = MatrixTotals.from_matrix(matrix.values)
        mean = totals.total / (totals.size * (totals.size - 1.0))
        if matrix.is_sparse:
            return cls(matrix.name, matrix.values, totals, mean, mean)
        values = matrix.values - mean
        np.fill_diagonal(values, 0.0)
        return cls(matrix.name, values, totals, mean, 0.0)

    @property
    def entries(self) -> int:
        """The steps that a product with it takes; one in a sparse matrix is slow."""
        return int(self.values.size * (1 if isinstance(self.values, np.ndarray) else 8))


def _excess(x: _Centred, y: _Centred) -> Callable[[Array], Floats]:
    """Return Z less its mean, as a function of the orders given to Y."""
    size = x.totals.size
    if isinstance(x.values, np.ndarray) and isinstance(y.values, np.ndarray):
        symmetric = all(np.array_equal(m.values, m.values.T) for m in (x, y))
        return lambda orders: dense_products(orders, x.values, y.values, symmetric)
    if isinstance(x.values, np.ndarray):
        reverse = _excess(y, x)
        return lambda orders: reverse(np.argsort(orders, axis=1))
    entries, mean = x.values.tocoo(), x.left * y.left * size * (size - 1.0)

    def looked_up(orders: Array) -> Floats:
        found = y.values[orders[:, entries.row].ravel(), orders[:, entries.col].ravel()]
        return np.asarray(np.reshape(found, (len(orders), -1)) @ entries.data - mean)

    return looked_up


def _simple(x: _Centred, y: _Centred, inference: Inference) -> Fields:
    size, excess = x.totals.size, _excess(x, y)
    mean, variance = mantel_moments(x.totals, y.totals)
    scale = math.sqrt(x.totals.squares * y.totals.squares)
    outcome = inference.refer(
        lambda orders: excess(orders) + scale,
        Shuffles(size),
        (mean, variance),
        cost=min(x.entries, y.entries),
        offset=mean - scale,
    )
    observed = float(excess(unchanged(size))[0])
    fit = regression(observed, variance, x.totals, y.totals)
    return {
        **outcome,
        **fit,
        "statistic": float(f"{mean + observed:.14g}"),  # centring must not spoil a whole number
        "intercept": y.mean - fit["slope"] * x.mean,
        "finding": f"{inference.verdict(outcome['pvalue'], _CLAIMS)} Their correlation is "
        f"{fit['correlation']:.3g}.",
    }


def _multiple(xs: list[_Centred], ys: list[_Centred], inference: Inference) -> Fields:
    size, across, down = xs[0].totals.size, _joint(xs), _joint(ys)
    left, right = _inverse_root(across.squares, "x"), _inverse_root(down.squares, "y")
    sums = [_excess(x, y) for x in xs for y in ys]
    scales = np.sqrt(np.outer(np.diag(across.squares), np.diag(down.squares)))

    def correlations(orders: Array) -> Floats:
        """Return the first canonical correlation, then 1 + |r| for each X with each Y."""
        excess = np.column_stack([each(orders) for each in sums]).reshape(-1, len(xs), len(ys))
        first = np.linalg.svd(left.T @ excess @ right, compute_uv=False)[:, 0]
        return np.column_stack([first, 1 + np.abs(excess / scales).reshape(len(orders), -1)])

    cost = sum(min(x.entries, y.entries) for x in xs for y in ys)
    drawn = inference.null(correlations, Shuffles(size), cost)
    pvalue, correlation = drawn.pvalue("upper"), min(float(drawn.observed[0]), 1.0)
    excess = np.array([each(unchanged(size))[0] for each in sums]).reshape(len(xs), len(ys))
    fields: Fields = {}
    if len(ys) == 1:
        inverse = left @ left.T
        slopes = inverse @ excess[:, 0]
        spread = np.diag(inverse @ mantel_covariances(across, down)[1] @ inverse)
        alone, adjusted = drawn.adjusted("upper", np.arange(1, len(xs) + 1))
        fields["intercept"] = float(ys[0].mean - slopes @ [x.mean for x in xs])
        fields["notes"] = ("A row's p-value is for that matrix alone, not given the others.",)
        table = {
            "coefficient": slopes,
            "standard_error": np.sqrt(np.maximum(spread, 0)),
            "correlation": (excess / scales)[:, 0],
            "pvalue": alone[1:],
            "adjusted_pvalue": adjusted[1:],
        }
    else:
        u, _, v = np.linalg.svd(left.T @ excess @ right)
        weights = np.r_[left @ u[:, 0], right @ v[0]]
        weights *= np.sqrt([matrix.totals.squares for matrix in xs + ys])
        sides = np.repeat(["x", "y"], [len(xs), len(ys)])
        table = {"side": sides, "weight": weights * (np.sign(weights[0]) or 1)}
    names = [matrix.name for matrix in (xs if len(ys) == 1 else xs + ys)]
    kind = "multiple" if len(ys) == 1 else "first canonical"
    return {
        **fields,
        **drawn.fields(),
        "statistic": correlation,
        "correlation": correlation,
        "pvalue": pvalue,
        "alternative": "two-sided",
        "table": pd.DataFrame(table, pd.Index(names, name="matrix")),
        "finding": f"{replace(inference, alternative='two-sided').verdict(pvalue, _CLAIMS)} "
        f"The {kind} correlation is {correlation:.3g}.",
    }


def _joint(matrices: list[_Centred]) -> JointTotals:
    values = [matrix.values for matrix in matrices]
    return JointTotals.from_sums(
        np.array([v.sum(axis=1) for v in values]),
        np.array([v.sum(axis=0) for v in values]),
        np.array([[(u * v).sum() for v in values] for u in values]),
        np.array([[(u * v.T).sum() for v in values] for u in values]),
    )


def _inverse_root(products: Floats, side: str) -> Floats:
    """Return W such that W Wᵀ inverts the sums of products."""
    scales = np.sqrt(np.diag(products))
    roots, axes = np.linalg.eigh(products / np.outer(scales, scales))
    if roots[0] < 1e-11:
        raise InputError(
            f"One of the {side} matrices is a combination of the others, so their effects cannot "
            "be told apart. Leave one out, or lower --powers."
        )
    return np.asarray(axes / np.sqrt(roots) / scales[:, None])


def _power(matrix: Matrix, power: int) -> Matrix:
    if power == 1:
        return matrix
    return replace(matrix, name=f"{matrix.name}^{power}", values=matrix.values**power)


def _ranked(matrix: Matrix) -> Matrix:
    """Rank the entries off the diagonal; ties get their mean rank."""
    values = matrix.dense().copy()
    off_diagonal = ~np.eye(len(values), dtype=bool)
    _, which, counts = np.unique(values[off_diagonal], return_inverse=True, return_counts=True)
    values[off_diagonal] = (np.cumsum(counts) - (counts - 1) / 2)[which]
    return replace(matrix, values=values)


def _canonical(matrices: list[Matrix]) -> list[Matrix]:
    """Sort the items by their sums, which are rounded so that the order of adding cannot tell."""
    keys = [np.array(matrix.ids) for matrix in matrices if matrix.ids is not None][:1]
    for values in (matrix.values for matrix in matrices):
        sums = (values * values).sum(axis=1), values.sum(axis=0), values.sum(axis=1)
        keys += [np.round(each / (np.abs(each).max() or 1), 9) for each in sums]
    order = np.lexsort(keys)
    return [
        replace(
            m,
            values=m.values[np.ix_(order, order)] if not m.is_sparse else m.values[order][:, order],
        )
        for m in matrices
    ]
