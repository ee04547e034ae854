"""Jacquez's test: pairs of cases that are among the k nearest in both space and time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_whole
from broadstreet._types import Array, Floats
from broadstreet.data.clock import Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.nearest import Nearest
from broadstreet.inference.mantel_moments import MatrixTotals, mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_number
from broadstreet.interaction._events import load
from broadstreet.interaction._jacquez_kernels import count_nearest
from broadstreet.interaction._null import Fields, Inference, PermutationMethod
from broadstreet.interaction._shuffles import Shuffles

MOST_NEIGHBOURS = 1000
_SHARED = "The count is fractional because cases that tie for the last places share them."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JacquezResult(Result):
    """`table` has a row for each k: the count up to it, and what it adds to the row before.

    Attributes:
        k: The number of neighbours that the statistic describes.
        combined_pvalue: One p-value across all the rows, allowing for having tried each.
    """

    k: int | None = None
    combined_pvalue: float | None = None


def jacquez(
    cases: CasesLike,
    *,
    k: int | Sequence[int] = 5,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: PermutationMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> JacquezResult:
    """Count the pairs in which one case is among the other's k nearest in both space and time.

    Neighbours adapt to the density of cases, so no distance need be chosen. Cases that tie for
    the last places share their weight, and chance gives n k² / (n − 1).

    Args:
        cases: A line list with times and places.
        k: How many neighbours; the table also shows each smaller number. Given several, as in
            1,5,10, the result describes the strongest, and its p-value allows for them all.
        areas: Places for cases that have only an area.

    Example:
        >>> cases = {"x": [0, 1, 9, 10, 20, 35], "y": [0] * 6, "time": [1, 2, 11, 12, 30, 50]}
        >>> jacquez(cases, k=1).statistic
        6.0
    """
    inference = Inference.check(method, PermutationMethod, alternative, replicates, seed, workers)
    given = np.atleast_1d(np.array(k, dtype=object)).tolist() or [k]
    asked = sorted({check_whole("k", value, 1, MOST_NEIGHBOURS) for value in given})
    ks = np.array(asked if asked[1:] else range(1, asked[0] + 1), dtype=np.int64)
    events = load(cases, areas, disease, start, end)
    about: Fields = {
        "test": "jacquez",
        "inputs": events.inputs,
        "settings": events.settings(k=asked),
    }
    if flaw := events.flaw():
        return JacquezResult(**about, **inference.undefined(flaw))
    if asked[-1] >= len(events) - 1:
        raise InputError(
            f"--k is {asked[-1]:,}, but among {len(events):,} cases that makes every case a "
            f"neighbour of every other. Choose a --k of at most {len(events) - 2:,}."
        )

    space, time = (Nearest.of(points, asked[-1]) for points in (events.points, events.moments))
    site, bounds = space.site.astype(np.uint32), np.r_[0, np.cumsum(time.copies)].astype(np.uint32)
    links = _links(space), _links(time)

    def counts(orders: Array) -> Floats:
        running = count_nearest(orders, site, bounds, *links, ks)
        # Rounding keeps a step of nothing from differing between orders in its last digits.
        return np.hstack([running, np.diff(running, axis=1, prepend=0).round(9)])

    drawn = inference.null(counts, Shuffles(len(events)), 4.0 * len(events) * (asked[-1] + 2))
    rows = len(ks)
    pvalues, adjusted = (p[:rows] for p in drawn.adjusted(inference.tail, np.arange(rows)))
    added_pvalues = drawn.adjusted(inference.tail, np.arange(rows, 2 * rows))[0][rows:]
    expected, variance = np.array(
        [mantel_moments(_totals(space, n), _totals(time, n)) for n in ks]
    ).T
    observed = drawn.observed[:rows]
    best = int(np.argmin(pvalues)) if asked[1:] else rows - 1
    pvalue = float((adjusted if asked[1:] else pvalues)[best])
    table = {
        "observed": observed,
        "expected": expected,
        "ratio": observed / expected,
        "pvalue": pvalues,
        "adjusted_pvalue": adjusted,
        "added": drawn.observed[rows:],
        "added_expected": np.diff(expected, prepend=0),
        "added_pvalue": added_pvalues,
    }
    return JacquezResult(
        **about,
        **drawn.fields(best),
        finding=f"{inference.verdict(pvalue)} The pairs among the {ks[best]} nearest in both "
        f"number {format_number(observed[best])}, against {format_number(expected[best])} "
        "expected.",
        statistic=float(observed[best]),
        expected=float(expected[best]),
        variance=float(variance[best]),
        pvalue=pvalue,
        alternative=alternative,
        notes=(_SHARED,) * bool(abs(observed[best] - round(observed[best])) > 1e-6),
        k=int(ks[best]),
        combined_pvalue=float(adjusted.min()),
        table=pd.DataFrame(table, pd.Index(ks, name="k")),
    )


def _links(nearest: Nearest) -> tuple[Array, Array, Array]:
    starts = np.searchsorted(nearest.origin, np.arange(len(nearest.copies) + 1))
    ranks = np.column_stack([nearest.nearer, nearest.tied])
    return starts.astype(np.uint32), nearest.target.astype(np.uint32), ranks


def _totals(nearest: Nearest, k: int) -> MatrixTotals:
    return MatrixTotals.from_sums(*nearest.sums(k), copies=nearest.copies)
