"""Knox's table of pairs by bands of distance and time, with Abe's statistic."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._types import Array, Floats
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.points import Distance
from broadstreet.inference.mantel_moments import JointTotals, mantel_covariances
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.result import Result
from broadstreet.inference.wording import verdict
from broadstreet.interaction import _close as close
from broadstreet.interaction._events import load
from broadstreet.interaction._null import CLAIMS, Fields, Inference, undefined
from broadstreet.interaction._shuffles import Shuffles, unchanged

TableMethod: TypeAlias = Literal["exact", "montecarlo", "chi2"]
_HEAVY_TAIL = (
    "The chi-square approximation has the right mean, but too light a tail when pairs are few "
    "or share cases. Leave out --method to be safe."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KnoxTableResult(Result):
    """`table` has a row for each band of distance and of time, with its z under permutation.

    Attributes:
        degrees_of_freedom: The rank of the covariances, which is the statistic's mean.
    """

    degrees_of_freedom: int | None = None


def knox_table(
    cases: CasesLike,
    *,
    distance: Distance | Sequence[Distance],
    time: Duration | Sequence[Duration],
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: TableMethod | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> KnoxTableResult:
    """Tabulate all pairs of cases by bands of distance and of time, and test the whole table.

    Pairs share cases, so the usual chi-square does not apply. Abe's statistic is
    (O − E)ᵀ V⁻¹ (O − E), with the covariances V of the cells under permutation (Abe 1973, as
    given in Dat 1982). It responds to any departure, not only to clustering.

    Args:
        cases: A line list with times and places.
        distance: The upper ends of the bands, as in 1km,5km; a last band holds the rest.
        time: The upper ends of the bands, as in 7d,30d; a last band holds the rest.
        areas: Places for cases that have only an area.

    Example:
        >>> cases = {"x": [0, 1, 9, 10, 20, 30], "y": [0] * 6, "time": [1, 2, 11, 12, 30, 50]}
        >>> knox_table(cases, distance=[2, 12], time=[3]).table["observed"].tolist()
        [2, 0, 0, 7, 0, 6]
    """
    inference = Inference.check(method, TableMethod, "clustering", replicates, seed, workers)
    events = load(cases, areas, disease, start, end)
    spaces, windows = close.neighbourhoods(events, distance), close.windows(events, time)
    about: Fields = {
        "test": "knox_table",
        "inputs": events.inputs,
        "settings": events.settings(
            distance=[space.distance for space in spaces], time=[window.lag for window in windows]
        ),
    }
    blunt = [bands[0].flaw() for bands in (spaces, windows) if all(b.flaw() for b in bands)]
    cells = list(itertools.product(spaces, windows))
    means, covariances = mantel_covariances(_nested_totals(spaces), _nested_totals(windows))
    means, covariances = means / 2, covariances / 4
    whitening = _whitening(covariances, means)
    if (flaw := events.flaw() or next(iter(blunt), None)) or not whitening.size:
        reason = flaw or "No shuffle of the times changes the table."
        return KnoxTableResult(**about, **undefined(reason, "two-sided"))

    def quadratic_form(orders: Array) -> Floats:
        """The counts within each pair of thresholds fix the table, and give the same form."""
        scores = (close.count_grid(orders, cells) - means) @ whitening
        return np.asarray((scores**2).sum(axis=1))

    freedom, size = whitening.shape[1], len(events)
    statistic = float(quadratic_form(unchanged(size))[0])
    if method == "chi2":
        from scipy import special

        pvalue = float(special.chdtrc(freedom, statistic))
        how: Fields = {"method": method, "variance": 2.0 * freedom, "warnings": (_HEAVY_TAIL,)}
    else:
        cost = sum(space.cost(window) for space, window in cells)
        drawn = inference.null(quadratic_form, Shuffles(size), cost, close.batch_for(size, cost))
        pvalue, how = drawn.pvalue("upper"), drawn.fields()
    return KnoxTableResult(
        **about,
        **how,
        finding=verdict(pvalue, CLAIMS["two-sided"]),
        statistic=statistic,
        expected=float(freedom),
        pvalue=pvalue,
        alternative="two-sided",
        degrees_of_freedom=freedom,
        table=_bands(spaces, windows, close.count_grid(unchanged(size), cells)[0], covariances),
    )


def _nested_totals(bands: Sequence[close.Closeness]) -> JointTotals:
    """Two thresholds share the pairs within the smaller."""
    degrees = np.array([band.degrees for band in bands], dtype=np.float64)
    shared = np.minimum.outer(degrees.sum(axis=1), degrees.sum(axis=1))
    return JointTotals.from_sums(degrees, degrees, shared, shared)


def _whitening(covariances: Floats, means: Floats) -> Floats:
    """Return W such that W Wᵀ inverts the covariances, leaving out what cannot vary."""
    variances = np.diag(covariances)
    scales = np.sqrt(np.where(variances > 1e-12 * means + 1e-20, variances, np.inf))
    roots, axes = np.linalg.eigh(covariances / np.outer(scales, scales))
    varies = roots > 1e-9
    return np.asarray(axes[:, varies] / np.sqrt(roots[varies]) / scales[:, None])


def _bands(
    spaces: Sequence[close.Closeness],
    windows: Sequence[close.Closeness],
    within: Floats,
    covariances: Floats,
) -> pd.DataFrame:
    """Turn the counts within each pair of thresholds into those of disjoint bands."""
    pairs = close.all_pairs(len(spaces[0].degrees))
    running = np.empty((len(spaces) + 1, len(windows) + 1), dtype=np.int64)
    running[:-1, :-1] = within.reshape(len(spaces), len(windows))
    running[:, -1] = [*(space.pairs for space in spaces), pairs]
    running[-1, :-1] = [window.pairs for window in windows]
    counts = np.diff(np.diff(running, axis=0, prepend=0), axis=1, prepend=0)
    expected = np.outer(counts.sum(axis=1) / pairs, counts.sum(axis=0)).ravel()
    steps = [np.eye(n + 1, n) - np.eye(n + 1, n, -1) for n in (len(spaces), len(windows))]
    to_bands = np.kron(*steps)
    variances = ((to_bands @ covariances) * to_bands).sum(axis=1)
    divisors = np.where(expected > 0, expected, np.nan)
    errors = np.sqrt(np.where(variances > 1e-9 * divisors, variances, np.nan))
    return pd.DataFrame(
        {
            "observed": counts.ravel(),
            "expected": expected,
            "ratio": counts.ravel() / divisors,
            "z": (counts.ravel() - expected) / errors,
        },
        pd.MultiIndex.from_product(
            [close.band_labels([band.label for band in bands]) for bands in (spaces, windows)],
            names=["distance", "time"],
        ),
    )
