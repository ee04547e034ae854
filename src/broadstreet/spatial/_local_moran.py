"""Local Moran statistics: which areas resemble, or stand out from, their neighbours?"""

import math
from dataclasses import dataclass

import numpy as np

from broadstreet._errors import check_between, counted
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.clock import Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.neighbour_rules import NeighboursLike
from broadstreet.data.records import ColumnNames
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import (
    TIE_TOLERANCE,
    Alternative,
    Tail,
    false_discovery,
    pick_tail,
    rank_pvalue,
    tail_of,
)
from broadstreet.inference.wording import verdict
from broadstreet.spatial._counts import MapResult, Selection
from broadstreet.spatial._local_moran_kernels import count_reached
from broadstreet.spatial._values import Numbers, RateType, read_values
from broadstreet.spatial._variable import Variable, join_neighbours

CLASSES = ("high-high", "low-low", "high-low", "low-high")
NOT_SIGNIFICANT = "not significant"

_TOO_FEW_REACHED = 3  # With fewer, an area is at or next to the smallest p-value.
_STEPS_TO_CUTOFF = 4  # how finely p must be resolved below the false-discovery cutoff
_MOST_PERMUTATIONS = 9_999_999
_MOST_BATCHES = 32


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalMoranResult(MapResult):
    """`statistic` counts the significant areas; `pvalue` is the smallest adjusted p-value.

    `table` has each area's `statistic` with its conditional `null_mean` and `null_variance`, its
    `quadrant`, its `class` (the quadrant, where significant) and the `replicates` it was given.
    """


def local_moran(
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
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> LocalMoranResult:
    """Find hot spots, cold spots and outliers among areas, by local Moran statistics.

    I_i = z_i Σ_j w_ij z_j / (Σ z² / n) (Kafadar and others 2004, section 6.8). Each area keeps
    its value while the others are permuted, and p-values are adjusted for false discoveries.
    Areas at the smallest p-value get more permutations, as many as the adjustment needs.

    Args:
        values: Areas, whose disease rate is tested; or one number for each area.
        weights: The neighbours: queen, rook, knn:5, band:10km, inverse:2, or a .gal file or
            from,to table. By default queen for polygons, else knn:5.
        value: A column to test as it stands, instead of the rate.
        population: Goes with a plain list of counts, to make them rates.
        rate_type: Standardise rates for the noise of small populations, or leave them raw.
        standardise: Scale each area's weights to sum to 1. By default yes, except for a matrix.
        cases: A line list to count, where the areas carry no counts.
        alpha: The share of false discoveries to accept among the areas that are classed.

    Example:
        >>> ring = {i: [(i + step) % 60 for step in (-2, -1, 1, 2)] for i in range(60)}
        >>> result = local_moran([9] * 5 + [0, 1, 2, 1, 0] * 11, ring, seed=1)
        >>> result.table.loc["2", "class"]
        'high-high'
    """
    tail, alpha = tail_of(alternative), check_between("alpha", alpha, 0, 1)
    plan = MonteCarlo.plan(replicates, seed, workers)
    given = read_values(
        values, value, population, rate_type, Selection(cases, disease, start, end, adjust)
    )
    variable = join_neighbours(given, weights, standardise)
    z, lag = variable.z, variable.lag
    pvalues, used = _conditional_pvalues(variable, tail, alpha, plan)
    adjusted = false_discovery(pvalues)
    quadrants = np.array([*CLASSES, None])[_quadrants(z, lag)]
    classes = np.where(adjusted > alpha, NOT_SIGNIFICANT, quadrants)
    smallest, significant = float(np.nanmin(adjusted)), adjusted <= alpha
    more = (
        f"More permutations, up to {used.max():,}, went to the "
        f"{counted(int(np.sum(used > plan.replicates)), 'area')} with the smallest p-values."
    )
    return LocalMoranResult(
        test="local_moran",
        finding=_finding(smallest, classes[significant].tolist(), alpha),
        statistic=int(significant.sum()),
        pvalue=smallest,
        method="montecarlo",
        alternative=alternative,
        replicates=plan.replicates,
        seed=plan.seed,
        table=variable.table(
            {"statistic": z * lag, **_conditional_moments(variable), "quadrant": quadrants}
            | {"pvalue": pvalues, "adjusted_pvalue": adjusted, "class": classes, "replicates": used}
        ),
        warnings=variable.warnings,
        notes=variable.notes + ((more,) if used.max() > plan.replicates else ()),
        settings={**variable.settings, "alpha": alpha},
        inputs=variable.inputs,
        _areas=variable.areas,
    )


def _conditional_pvalues(
    variable: Variable, tail: Tail, alpha: float, plan: MonteCarlo
) -> tuple[Floats, Ints]:
    """Return the p-values and each area's number of permutations.

    Going on only where few replicates reached the observed value keeps a p-value valid: a small
    one always comes from the longest run that could have given it.
    """
    size, active = len(variable.z), np.flatnonzero(~variable.is_island)
    tests, used, reached = len(active), np.zeros(size, np.int64), np.zeros((2, size), np.int64)
    numbers = range(plan.replicates)
    while True:
        reached[:, active] += _reached(variable, active, plan, numbers)
        used[active] = numbers.stop
        lower, upper = rank_pvalue(reached, used)
        pvalues = np.where(variable.is_island, np.nan, pick_tail(lower, upper, tail))
        fewest = {"lower": reached[0], "upper": reached[1], "both": reached.min(axis=0)}[tail]
        active = active[fewest[active] < _TOO_FEW_REACHED]
        enough = min(
            math.ceil(_STEPS_TO_CUTOFF / _cutoff(pvalues, tests, alpha)), _MOST_PERMUTATIONS
        )
        if not len(active) or numbers.stop >= enough:
            return pvalues, used
        numbers = range(numbers.stop, min(4 * numbers.stop + 3, enough))


def _cutoff(pvalues: Floats, tests: int, alpha: float) -> float:
    """Return the p-value below which an area is a discovery, or would be the first."""
    small = np.sort(pvalues[pvalues <= alpha])
    limits = alpha * np.arange(1, len(small) + 1) / tests
    return float(limits[small <= limits].max(initial=alpha / tests))


def _reached(variable: Variable, areas: Ints, plan: MonteCarlo, numbers: range) -> Ints:
    """Count the replicates whose I_i is at most, and at least, that of each of these areas."""
    z, rows = variable.z, variable.matrix[areas]
    starts, lag = rows.indptr.astype(np.int64), rows @ z
    margin = TIE_TOLERANCE * np.maximum(np.abs(lag), rows.sum(axis=1))
    cost = int(np.diff(starts).max()) + rows.nnz / 8
    counts = plan.run(
        lambda streams: count_reached(
            streams.states, z, areas, starts, rows.data, lag - margin, lag + margin
        )[None],
        cost=cost,
        numbers=numbers,
        batch_size=max(math.ceil(len(numbers) / _MOST_BATCHES), 256, int(2e6 / cost)),
    ).sum(axis=0)
    # I_i moves against the lag below the mean, and at the mean it cannot move.
    signed = np.where(z[areas] > 0, counts, counts[::-1])
    return np.where(np.abs(z[areas]) <= 1e-12, len(numbers), signed)


def _conditional_moments(variable: Variable) -> dict[str, Array]:
    z, n, matrix = variable.z, len(variable.z), variable.matrix
    total = np.where(variable.is_island, np.nan, matrix.sum(axis=1))
    weight_spread = np.maximum((matrix * matrix).sum(axis=1) - total**2 / (n - 1), 0.0)
    value_spread = np.maximum(1 - z * z / (n - 1), 0.0)
    return {
        "null_mean": -z * z * total / (n - 1),
        "null_variance": z * z * n / (n - 2) * weight_spread * value_spread,
    }


def _quadrants(z: Floats, lag: Floats) -> Ints:
    """Return positions in CLASSES, and one past the end for an island."""
    return np.where(np.isnan(lag), len(CLASSES), (z <= 0) + 2 * ((z > 0) != (lag > 0)))


def _finding(pvalue: float, classes: list[str], alpha: float) -> str:
    found = ", ".join(f"{classes.count(name):,} {name}" for name in CLASSES if name in classes)
    rate = f"At a false discovery rate of {100 * alpha:g}%"
    areas = f"{rate}, the areas classed are: {found}." if found else f"{rate}, no area is classed."
    return f"{verdict(pvalue, 'the neighbours of some area are unusually high or low')} {areas}"
