"""Barton and David's test: are cases that follow each other quickly also near each other?"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from broadstreet._types import Array, Floats, Ints
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.inference.mantel_moments import MatrixTotals, mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative, Tail, pick_tail
from broadstreet.inference.result import Result
from broadstreet.interaction._events import load
from broadstreet.interaction._null import Fields, Inference
from broadstreet.interaction._shuffles import Shuffles, unchanged

BartonMethod: TypeAlias = Literal["exact", "montecarlo", "normal", "f"]
# Beyond these, places are too few or too lopsided for sums of squares to follow the F curve.
_FEWEST_FOR_F = 20
_GREATEST_KURTOSIS = 3.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BartonDavidResult(Result):
    """The statistic is Q, which clustering makes less than 1.

    Attributes:
        groups: How many groups the cases form in time.
    """

    groups: int | None = None


def barton_david(
    cases: CasesLike,
    *,
    gap: Duration,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: BartonMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> BartonDavidResult:
    """Chain the cases into groups in time, and compare their spread within groups and overall.

    With h groups, Q = (n − 1)/(n − h) × the within-group over the total sum of squares of
    position. Its mean is 1, and clustering makes it small (David and Barton 1966, as given in
    Ingram 1983). Long distances dominate it, so it can miss small clusters.

    Args:
        cases: A line list with times and places.
        gap: Successive cases less than this long apart join one group, as in 14d.
        areas: Places for cases that have only an area.

    Example:
        >>> cases = {"x": [0, 1, 9, 10, 20, 30], "y": [0] * 6, "time": [1, 2, 11, 12, 30, 50]}
        >>> round(barton_david(cases, gap=5).statistic, 4)
        0.0038
    """
    inference = Inference.check(method, BartonMethod, alternative, replicates, seed, workers)
    events = load(cases, areas, disease, start, end)
    clock, size = events.cases.clock, len(events)
    length = clock.parse_duration(gap, "gap")
    breaks = np.diff(events.times) >= length - events.moments.tolerance
    firsts = np.flatnonzero(np.r_[True, breaks])
    groups, sizes = len(firsts), np.diff(firsts, append=size)
    about: Fields = {
        "test": "barton_david",
        "inputs": events.inputs,
        "settings": events.settings(gap=length),
        "groups": groups,
    }
    if flaw := events.flaw() or _flaw(groups, size, clock.describe_duration(length)):
        return BartonDavidResult(**about, **inference.undefined(flaw))

    places = events.points.embedded - events.points.embedded.mean(axis=0)
    places /= math.sqrt((places**2).sum())
    factor = (size - 1) / (size - groups)

    def q(orders: Array) -> Floats:
        """An order's inverse is as likely as itself, so the places may be dealt to the times."""
        between = sum(np.add.reduceat(axis[orders], firsts, axis=1) ** 2 for axis in places.T)
        return np.asarray(factor * np.maximum(1 - (between / sizes).sum(axis=1), 0))

    variance = (factor / 2) ** 2 * mantel_moments(_group_totals(sizes), _square_totals(places))[1]
    tail = inference.reversed().tail
    if method == "f":
        observed = float(q(unchanged(size))[0])
        outcome = _f_form(observed, variance, places, groups, tail)
        outcome["alternative"] = alternative
    else:
        # Adding 1 gives ties a scale even when Q is 0.
        outcome = inference.reversed().refer(
            lambda orders: q(orders) + 1,
            Shuffles(size),
            (1.0, variance),
            cost=6.0 * size,
            offset=-1,
        )
    return BartonDavidResult(
        **about,
        **outcome,
        finding=f"{inference.verdict(outcome['pvalue'])} Within {groups:,} groups in time, squared "
        f"distances are {outcome['statistic']:.3g} times as large as among all the cases.",
    )


def _flaw(groups: int, size: int, gap: str) -> str | None:
    if groups == 1:
        return f"Each case follows another by less than {gap}; try a shorter --gap."
    if groups == size:
        return f"No case follows another by less than {gap}; try a longer --gap."
    return None


def _group_totals(sizes: Ints) -> MatrixTotals:
    """X is 1 / (size of group) within groups."""
    rows, squares = 1 - 1 / sizes, float((1 - 1 / sizes).sum())
    return MatrixTotals.from_sums(rows, rows, squares, squares, copies=sizes)


def _square_totals(places: Floats) -> MatrixTotals:
    """Y is squared distance; the places are centred, with a total sum of squares of 1."""
    size, radii = len(places), (places**2).sum(axis=1)
    rows = size * radii + 1
    squares = float(2 * size * radii @ radii + 2 + 4 * ((places.T @ places) ** 2).sum())
    return MatrixTotals.from_sums(rows, rows, squares, squares)


def _f_form(q: float, variance: float, places: Floats, groups: int, tail: Tail) -> Fields:
    """Match the variance with a beta curve for the share within groups, which is the F form."""
    from scipy import special

    size, pvalue = len(places), 1.0
    if variance > 0:
        theta = 2 / (size - 1) * ((groups - 1) / ((size - groups) * variance) - 1)
        shapes = max(theta, 1e-12) * np.array([size - groups, groups - 1]) / 2
        share = min(q * (size - groups) / (size - 1), 1.0)
        tails = special.betainc(*shapes, share), special.betaincc(*shapes, share)
        pvalue = float(pick_tail(*tails, tail))
    kurtosis = size * float(((places**2).sum(axis=1) ** 2).sum())
    doubt = (
        "The F approximation is unreliable with so few cases, or with some so far from the rest. "
        "Leave out --method to be safe."
    )
    is_doubtful = size - groups < _FEWEST_FOR_F or kurtosis > _GREATEST_KURTOSIS
    return {
        "statistic": q,
        "expected": 1.0,
        "variance": variance,
        "pvalue": pvalue,
        "method": "f",
        "warnings": (doubt,) * is_doubtful,
    }
