"""Choosing how to find the p-value of a sum over neighbours, and when the normal curve fails."""

import math
from typing import Literal, TypeAlias, get_args

from broadstreet._errors import InputError, check_choice
from broadstreet.inference.mantel_moments import MatrixTotals

Method: TypeAlias = Literal["exact", "montecarlo", "normal"]

_MOST_SKEWNESS = 0.3


def choose_method(method: Method | None, *, is_cheap: bool) -> Method:
    """Enumerate every arrangement where that is cheap, and otherwise simulate."""
    if method is None:
        return "exact" if is_cheap else "montecarlo"
    check_choice("method", method, get_args(Method))
    if method == "exact" and not is_cheap:
        raise InputError(
            "--method exact would have to list too many arrangements of these data. "
            "Use --method montecarlo, with more --replicates if need be."
        )
    return method


def normal_warnings(weights: MatrixTotals, kurtosis: float) -> tuple[str, ...]:
    """Warn by a rough bound on skewness, which comes from triangles of neighbours and outliers."""
    mean = weights.total / (weights.size * (weights.size - 1))
    squares = (weights.squares + weights.cross) / 2 + mean * weights.total
    triangles = 2 * weights.total / weights.size
    outliers = kurtosis * squares / weights.size
    skewness = (triangles + outliers) * math.sqrt(2 / squares)
    return (NORMAL_WARNING,) if skewness > _MOST_SKEWNESS else ()


NORMAL_WARNING = (
    "These data are too few or too skewed for the normal approximation, whose small p-values "
    "are then too small. Leave out --method."
)
