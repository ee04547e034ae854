"""The rules for p-values: tails, ties and adjustment for many tests."""

import math
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from broadstreet._errors import check_choice
from broadstreet._types import Array, Floats

Alternative: TypeAlias = Literal["clustering", "dispersion", "two-sided"]
Tail: TypeAlias = Literal["upper", "lower", "both"]

TIE_TOLERANCE = 1e-9


def check_method(method: str | None, offered: object) -> None:
    """Refuse a --method that the Literal `offered` does not list. None asks for the default."""
    if method is not None:
        check_choice("method", method, get_args(offered))


def tail_of(alternative: Alternative, *, clustering: Literal["upper", "lower"] = "upper") -> Tail:
    """Check --alternative, and return its tail, given the tail in which clustering lies."""
    check_choice("alternative", alternative, get_args(Alternative))
    if alternative == "two-sided":
        return "both"
    return "upper" if (alternative == "clustering") == (clustering == "upper") else "lower"


def pick_tail(lower: ArrayLike, upper: ArrayLike, tail: Tail) -> Floats:
    """Choose between P(X ≤ x) and P(X ≥ x). Two-sided is twice the smaller, at most 1."""
    chosen = {"lower": lower, "upper": upper, "both": 2 * np.minimum(lower, upper)}[tail]
    return np.asarray(np.clip(chosen, np.finfo(np.float64).tiny, 1.0), dtype=np.float64)


def rank_pvalue(reached: ArrayLike, replicates: ArrayLike) -> Floats:
    """Return the Monte Carlo p-value, given how many replicates reached the observed value."""
    ranks: Floats = (1.0 + np.asarray(reached, dtype=np.float64)) / (1.0 + np.asarray(replicates))
    return ranks


def tie_margin(observed: ArrayLike, simulated: Array) -> Floats:
    """Return how close a simulated value must be to tie, on the scale of the statistic."""
    scale = np.maximum(np.abs(observed), np.median(np.abs(simulated), axis=0))
    margin: Floats = TIE_TOLERANCE * np.where(np.isfinite(scale), scale, 0.0)
    return margin


def simulated_pvalues(observed: ArrayLike, simulated: Array, tail: Tail = "upper") -> Floats:
    """Rank each observed value in its column of replicates. Ties, and NaN replicates, count."""
    values = np.asarray(observed, dtype=np.float64)
    margin, total = tie_margin(values, simulated), len(simulated)
    lower = rank_pvalue(total - (simulated > values + margin).sum(axis=0), total)
    upper = rank_pvalue(total - (simulated < values - margin).sum(axis=0), total)
    return np.where(np.isnan(values), np.nan, pick_tail(lower, upper, tail))


def simulated_pvalue(observed: float, simulated: Array, tail: Tail = "upper") -> float:
    return float(simulated_pvalues(observed, simulated, tail))


def pvalues_among(observed: ArrayLike, maxima: Array) -> Floats:
    """Rank many observed values among the replicates' maxima, which allows for their number."""
    values = np.asarray(observed, dtype=np.float64)
    below = np.searchsorted(np.sort(maxima), values - tie_margin(values, maxima))
    return np.where(np.isnan(values), np.nan, rank_pvalue(len(maxima) - below, len(maxima)))


def normal_pvalue(
    observed: float, mean: float, variance: float, tail: Tail = "upper", *, continuity: float = 0.0
) -> float:
    """Return the normal approximation. A statistic that cannot vary has p = 1."""
    if variance <= 0:
        return 1.0
    scale = math.sqrt(2 * variance)
    lower = 0.5 * math.erfc((mean - observed - continuity) / scale)
    upper = 0.5 * math.erfc((observed - continuity - mean) / scale)
    return float(pick_tail(lower, upper, tail))


def poisson_tails(observed: ArrayLike, mean: ArrayLike) -> tuple[Floats, Floats]:
    """Return P(X ≤ x) and P(X ≥ x) for a Poisson count. Fractional counts are interpolated."""
    from scipy import special

    counts = np.asarray(observed, dtype=np.float64)
    upper = np.where(counts > 0, special.gammainc(counts + (counts == 0), mean), 1.0)
    return special.gammaincc(counts + 1, mean), upper


def poisson_pvalues(observed: ArrayLike, mean: ArrayLike, tail: Tail = "upper") -> Floats:
    return pick_tail(*poisson_tails(observed, mean), tail)


def minimum_p(observed: ArrayLike, simulated: Array, tail: Tail = "upper") -> tuple[Floats, Floats]:
    """Return each column's p-value, and the same adjusted for having looked at every column.

    The adjusted value ranks a p-value among the smallest p-values of the same replicates.
    """
    rows = np.vstack([np.asarray(observed, dtype=np.float64), simulated])
    margins = tie_margin(rows[0], simulated)
    pvalues = np.empty(rows.shape)
    for column, (values, margin) in enumerate(zip(rows.T, margins, strict=True)):
        ordered = np.sort(values)
        lower = np.searchsorted(ordered, values + margin, side="right")
        upper = len(rows) - np.searchsorted(ordered, values - margin, side="left")
        pvalues[:, column] = pick_tail(lower / len(rows), upper / len(rows), tail)
    smallest = np.sort(pvalues.min(axis=1))
    return pvalues[0], np.searchsorted(smallest, pvalues[0], side="right") / len(rows)


def holm(pvalues: ArrayLike) -> Floats:
    """Adjust for the chance of any false alarm. Missing values stay missing and do not count."""
    adjusted, order, ordered = _sorted_present(pvalues)
    adjusted[order] = np.maximum.accumulate(ordered * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def false_discovery(pvalues: ArrayLike) -> Floats:
    """Adjust for the share of false alarms (Benjamini-Hochberg), ignoring missing values."""
    adjusted, order, ordered = _sorted_present(pvalues)
    scaled = ordered * len(order) / np.arange(1, len(order) + 1)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(adjusted, 1.0)


def _sorted_present(pvalues: ArrayLike) -> tuple[Floats, Array, Floats]:
    values = np.array(pvalues, dtype=np.float64)
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    return values, order, values[order]
