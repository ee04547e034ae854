"""Moran's I and Geary's C: are neighbouring areas alike?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from broadstreet._types import Array, Floats
from broadstreet.data.clock import Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.neighbour_rules import NeighboursLike
from broadstreet.data.records import ColumnNames
from broadstreet.inference.mantel_moments import MatrixTotals, mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import Alternative, normal_pvalue, simulated_pvalue, tail_of
from broadstreet.inference.wording import verdict
from broadstreet.spatial._autocorrelation_kernels import arranged_sums, shuffled_sums
from broadstreet.spatial._counts import MapResult, Selection
from broadstreet.spatial._methods import Method, choose_method, normal_warnings
from broadstreet.spatial._values import Numbers, RateType, read_values
from broadstreet.spatial._variable import Variable, join_neighbours

_MOST_AREAS_TO_ENUMERATE = 9
_PAIRS_IN_A_PASS = 2_000_000  # of four replicates, which the kernel takes at once
_CLAIMS = {
    "clustering": "neighbouring areas are alike",
    "dispersion": "neighbouring areas are unlike",
    "two-sided": "an area's value is related to its neighbours' values",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutocorrelationResult(MapResult):
    """`variance` is under randomisation. `table` has each area's value, its z-score and its lag.

    Attributes:
        normality_variance: The variance if the values were independent normal draws.
    """

    normality_variance: float


def moran(
    values: AreasLike | Numbers,
    weights: NeighboursLike | None = None,
    *,
    value: str | None = None,
    population: Numbers | None = None,
    rate_type: RateType = "empirical-bayes",
    standardise: bool | None = None,
    cases: CasesLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    adjust: ColumnNames | None = None,
    method: Method | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> AutocorrelationResult:
    """Test whether neighbouring areas have similar rates or values, by Moran's I.

    I = (n / S₀) Σ w_ij z_i z_j / Σ z_i², where z is a value less the mean and S₀ = Σ w_ij
    (Kafadar and others 2004, section 6.6). Clustering lies above the mean, −1 / (n − 1).

    Args:
        values: Areas, whose disease rate is tested; or one number for each area.
        weights: The neighbours: queen, rook, knn:5, band:10km, inverse:2, or a .gal file or
            from,to table; in Python also Neighbours, a libpysal graph or a matrix. By default
            queen for polygons, else knn:5.
        value: A column to test as it stands, instead of the rate.
        population: Goes with a plain list of counts, to make them rates.
        rate_type: Standardise rates for the noise of small populations, or leave them raw.
        standardise: Scale each area's weights to sum to 1. By default yes, except for a matrix.
        cases: A line list to count, where the areas carry no counts.

    Example:
        >>> row = {0: [1], 1: [0, 2], 2: [1, 3], 3: [2, 4], 4: [3]}
        >>> result = moran([1, 2, 3, 4, 5], row, standardise=False)
        >>> round(result.statistic, 3), round(result.pvalue, 3)
        (0.5, 0.067)
    """
    selection = Selection(cases, disease, start, end, adjust)
    given = read_values(values, value, population, rate_type, selection)
    plan = MonteCarlo.plan(replicates, seed, workers)
    return _test(_MORAN, join_neighbours(given, weights, standardise), method, alternative, plan)


def geary(
    values: AreasLike | Numbers,
    weights: NeighboursLike | None = None,
    *,
    value: str | None = None,
    population: Numbers | None = None,
    rate_type: RateType = "empirical-bayes",
    standardise: bool | None = None,
    cases: CasesLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    adjust: ColumnNames | None = None,
    method: Method | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> AutocorrelationResult:
    """Test whether neighbouring areas differ less than others do, by Geary's C.

    C = (n − 1) Σ w_ij (x_i − x_j)² / (2 S₀ Σ z_i²), where z is a value less the mean and
    S₀ = Σ w_ij. Clustering lies below the mean, 1; Kafadar and others (2004, section 6.7)
    misprint both the formula and the direction.

    Args:
        values: Areas, whose disease rate is tested; or one number for each area.
        weights: The neighbours: queen, rook, knn:5, band:10km, inverse:2, or a .gal file or
            from,to table. By default queen for polygons, else knn:5.
        value: A column to test as it stands, instead of the rate.
        population: Goes with a plain list of counts, to make them rates.
        rate_type: Standardise rates for the noise of small populations, or leave them raw.
        standardise: Scale each area's weights to sum to 1. By default yes, except for a matrix.
        cases: A line list to count, where the areas carry no counts.

    Example:
        >>> row = {0: [1], 1: [0, 2], 2: [1, 3], 3: [2, 4], 4: [3]}
        >>> result = geary([1, 2, 3, 4, 5], row)
        >>> round(result.statistic, 3), round(result.pvalue, 3)
        (0.2, 0.017)
    """
    selection = Selection(cases, disease, start, end, adjust)
    given = read_values(values, value, population, rate_type, selection)
    plan = MonteCarlo.plan(replicates, seed, workers)
    return _test(_GEARY, join_neighbours(given, weights, standardise), method, alternative, plan)


@dataclass(frozen=True)
class _Statistic:
    """scale(n) × Σ w_ij Y_ij / S₀, where Y is made from z-scores whose mean square is 1."""

    name: str
    differences: bool  # Y_ij is (z_i − z_j)² rather than z_i z_j
    scale: Callable[[int], float]
    totals: Callable[[Floats], MatrixTotals]


def _product_totals(z: Floats) -> MatrixTotals:
    squares = len(z) ** 2 - float(np.sum((z * z) ** 2))
    return MatrixTotals.from_sums(-z * z, -z * z, squares, squares)


def _difference_totals(z: Floats) -> MatrixTotals:
    n = len(z)
    rows, squares = n * (z * z + 1), 2 * n * float(np.sum((z * z) ** 2)) + 6.0 * n**2
    return MatrixTotals.from_sums(rows, rows, squares, squares)


_MORAN = _Statistic("moran", False, lambda n: 1.0, _product_totals)
_GEARY = _Statistic("geary", True, lambda n: (n - 1) / (2 * n), _difference_totals)


def _test(
    statistic: _Statistic,
    variable: Variable,
    method: Method | None,
    alternative: Alternative,
    plan: MonteCarlo,
) -> AutocorrelationResult:
    z, n = variable.z, len(variable.z)
    tail = tail_of(alternative, clustering="lower" if statistic.differences else "upper")
    method = choose_method(method, is_cheap=n <= _MOST_AREAS_TO_ENUMERATE)
    totals = MatrixTotals.from_matrix(variable.matrix)
    scale = statistic.scale(n) / totals.total
    mean, variance = mantel_moments(totals, statistic.totals(z))
    mean, variance = mean * scale, variance * scale**2
    pairs = (*_unordered_pairs(variable.matrix), statistic.differences)
    observed = scale * float(arranged_sums(z.reshape(1, n), *pairs)[0])

    warnings, simulated = variable.warnings, None
    if method == "normal":
        pvalue = normal_pvalue(observed, mean, variance, tail)
        warnings += normal_warnings(totals, float(np.mean((z * z) ** 2)))
    elif method == "exact":  # The first arrangement is the observed one.
        arrangements: Array = np.fromiter(permutations(z.tolist()), np.dtype((np.float64, n)))
        pvalue = simulated_pvalue(observed, scale * arranged_sums(arrangements[1:], *pairs), tail)
    else:
        simulated = scale * plan.run(
            lambda streams: shuffled_sums(streams.states, z, *pairs),
            cost=n + len(pairs[0]),
            batch_size=4 * math.ceil(_PAIRS_IN_A_PASS / (n + len(pairs[0]))),
        )
        pvalue = simulated_pvalue(observed, simulated, tail)
    if variance == 0:
        warnings += ("With these neighbours every arrangement gives the same statistic.",)
    return AutocorrelationResult(
        test=statistic.name,
        finding=verdict(pvalue, _CLAIMS[alternative]),
        statistic=observed,
        expected=mean,
        variance=variance,
        normality_variance=_normality_variance(totals, statistic.differences),
        pvalue=pvalue,
        method=method,
        alternative=alternative,
        **plan.record(simulated),
        table=variable.table(),
        warnings=warnings,
        notes=variable.notes,
        settings=variable.settings,
        inputs=variable.inputs,
        _areas=variable.areas,
    )


def _unordered_pairs(matrix: Any) -> tuple[Array, Array, Floats]:
    """Return each pair i < j once, with the weight w_ij + w_ji."""
    both = (matrix + matrix.T).tocoo()
    upper = both.row < both.col
    return both.row[upper].astype(np.uint32), both.col[upper].astype(np.uint32), both.data[upper]


def _normality_variance(weights: MatrixTotals, differences: bool) -> float:
    """The usual formulas in S₁ and S₂, which lose their terms in S₀² once weights are centred."""
    n = weights.size
    s1 = weights.squares + weights.cross
    s2 = weights.row_squares + weights.column_squares + 2 * weights.row_by_column
    if differences:
        return (2 * s1 + s2) * (n - 1) / (2 * (n + 1) * weights.total**2)
    return n * (n * s1 - s2) / ((n * n - 1) * weights.total**2)
