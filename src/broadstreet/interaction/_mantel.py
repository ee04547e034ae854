"""Mantel's test from the places and times of cases."""

import math
from dataclasses import dataclass

import numpy as np

from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.points import Distance
from broadstreet.inference.mantel_moments import MatrixTotals, mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative
from broadstreet.inference.result import Result
from broadstreet.interaction._events import load
from broadstreet.interaction._measures import Measures, Transform
from broadstreet.interaction._null import Fields, Inference, MantelMethod
from broadstreet.interaction._products import Products, TabulatedProducts
from broadstreet.interaction._shuffles import Shuffles


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MantelResult(Result):
    """X is the first matrix, or that of space; Y is the second, or that of time.

    Attributes:
        correlation: Pearson's correlation of X and Y over the ordered pairs.
        slope: Of the regression of Y on X.
        slope_error: Its standard error under permutation.
        reverse_slope: Of the regression of X on Y.
        reverse_slope_error: Its standard error under permutation.
    """

    correlation: float | None = None
    slope: float | None = None
    slope_error: float | None = None
    reverse_slope: float | None = None
    reverse_slope_error: float | None = None


def mantel(
    cases: CasesLike,
    *,
    transform: Transform = "reciprocal",
    space_constant: Distance | None = None,
    time_constant: Duration | None = None,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: MantelMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> MantelResult:
    """Correlate the closeness of cases in space with their closeness in time.

    Z = Σ X_ij Y_ij over ordered pairs of cases, where X is a transform of their distance and Y
    the same transform of the time between them (Mantel 1967). It needs no sharp thresholds.

    Args:
        cases: A line list with times and places.
        transform: With d a distance and c its constant: `reciprocal` is 1/(d + c),
            `reciprocal-square` is 1/(d + c)², `identity` is d, `truncated` is the lesser of d
            and c, and `indicator` is 1 up to c and 0 beyond. In Python, also a function of an
            array of d + c, or a pair of functions for space and time.
        space_constant: About the distance expected between related cases, as in 500m. By
            default a tenth of the root-mean-square distance, or 0 for a function.
        time_constant: The same for time, as in 30d.
        areas: Places for cases that have only an area.

    Example:
        >>> cases = {"x": [0, 1, 9, 10, 20, 30], "y": [0] * 6, "time": [1, 2, 11, 12, 30, 50]}
        >>> round(mantel(cases, space_constant=1, time_constant=1).correlation, 3)
        0.998
    """
    inference = Inference.check(method, MantelMethod, alternative, replicates, seed, workers)
    events = load(cases, areas, disease, start, end)
    measures = Measures.choose(
        events.points, events.moments, events.cases.clock, transform, space_constant, time_constant
    )
    about: Fields = {
        "test": "mantel",
        "inputs": events.inputs,
        "settings": events.settings(**measures.settings),
    }
    if flaw := events.flaw() or _constant(measures):
        return MantelResult(**about, **inference.undefined(flaw))

    size, x, y = len(events), measures.space.totals, measures.time.totals
    mean, variance = mantel_moments(x, y)
    centre, everyone = x.total / (size * (size - 1.0)), slice(0, size)
    sums = (
        TabulatedProducts(measures, centre)
        if TabulatedProducts.pays(measures)
        else Products(measures, [(everyone, everyone)], shift=centre, deviation=variance**0.5 / 2)
    )
    scale = math.sqrt(x.squares * y.squares)
    outcome = (inference.reversed() if measures.opposed else inference).refer(
        lambda orders: 2 * sums(orders) + scale,
        Shuffles(size),
        (mean, variance),
        cost=sums.cost,
        batch=sums.batch,
        offset=mean - scale,
    )
    outcome["notes"] = measures.notes
    fit = regression(2 * float(sums(np.arange(size)[None, :])[0]), variance, x, y)
    return MantelResult(
        **about,
        **outcome,
        **fit,
        finding=f"{inference.verdict(outcome['pvalue'])} The correlation between the measures of "
        f"space and of time is {fit['correlation']:.3g}.",
    )


def regression(excess: float, variance: float, x: MatrixTotals, y: MatrixTotals) -> Fields:
    """Return the correlation and the slopes, given Z less its mean (Mantel's Table 3)."""
    return {
        "correlation": float(np.clip(excess / math.sqrt(x.squares * y.squares), -1, 1)),
        "slope": excess / x.squares,
        "slope_error": math.sqrt(variance) / x.squares,
        "reverse_slope": excess / y.squares,
        "reverse_slope_error": math.sqrt(variance) / y.squares,
    }


def _constant(measures: Measures) -> str | None:
    for measure in (measures.space, measures.time):
        if measure.totals.squares == 0:
            return (
                f"The transform gives every pair the same value in {measure.side}; "
                f"try another --{measure.side}-constant."
            )
    return None
