"""Pearson's test that cases and controls are spread alike over a factor's levels."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from broadstreet._types import Floats, Ints
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import check_method
from broadstreet.inference.wording import verdict
from broadstreet.risk._conditional import Fourfold, borderline_warnings
from broadstreet.risk._k2 import smallest_expected
from broadstreet.risk._permutation import Outcome, permutation_test
from broadstreet.risk._reading import Data, one_factor
from broadstreet.risk._study import Counts, RiskResult

Method: TypeAlias = Literal["exact", "montecarlo", "chi2"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChiSquareResult(RiskResult):
    """Pearson's test. `table` gives the cases `expected` at each level under the null.

    Attributes:
        degrees_of_freedom: One less than the number of levels.
        corrected_chi_square: The statistic with Yates's correction, for two levels.
    """

    degrees_of_freedom: int
    corrected_chi_square: float | None


def chi_square(
    cases: Data,
    controls: Counts | None = None,
    *,
    factor: str | None = None,
    method: Method | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> ChiSquareResult:
    """Test whether cases and controls are spread alike over the levels of a factor.

    The statistic is Σ (observed − expected)² / expected over both groups, with no continuity
    correction (as given in Shepherd 2001, eq. 1.12).

    Args:
        cases: A table with level, cases and controls, or with a row for each person; or a list
            of the cases at each level.
        controls: The controls at each level, when the cases are a list.
        factor: The exposure's column, or its name in the table's factor column.
        method: Exact and montecarlo permute who is a case. Chi2 is the usual approximation.

    Example:
        >>> round(chi_square([75, 67], [139, 193]).statistic, 3)
        4.815
    """
    check_method(method, Method)
    plan = MonteCarlo.plan(replicates, seed, workers)
    study, counts = one_factor(cases, controls, factor)
    x, y, degrees = counts.cases, counts.controls, len(counts.levels) - 1
    statistic = float(pearson(x, y))
    warnings = []
    if method == "chi2":
        outcome = Outcome(float(special.chdtrc(degrees, statistic)), method)
        if smallest_expected(counts) < 5:
            warnings.append(
                "The chi-square approximation is poor with fewer than 5 people expected in a "
                "cell, as here. Leave out --method."
            )
        elif degrees == 1:
            table = Fourfold.of(x[0], y[0], x[1], y[1])
            warnings += borderline_warnings("chi-square", outcome.pvalue or 0.0, table)
    else:
        outcome = permutation_test(counts, pearson, method, plan)
    people = int(x.sum() + y.sum())
    return ChiSquareResult(
        test="chi_square",
        finding=verdict(outcome.pvalue, f"risk varies with {counts.name}"),
        statistic=statistic,
        expected=degrees * people / (people - 1),
        degrees_of_freedom=degrees,
        corrected_chi_square=float(pearson(x, y, 0.5)) if degrees == 1 else None,
        alternative="two-sided",
        table=counts.frame(expected=(x + y) * (x.sum() / people)),
        warnings=tuple(warnings),
        settings={"factor": counts.name},
        **outcome.fields(),
        **study.fields(),
    )


def pearson(cases: Ints, controls: Ints, correction: float = 0.0) -> Floats:
    people = cases + controls
    share = cases.sum(axis=-1, keepdims=True) / people.sum(axis=-1, keepdims=True)
    gaps = np.maximum(np.abs(cases - people * share) - correction, 0.0)
    return np.asarray((gaps**2 / (people * share * (1 - share))).sum(axis=-1))
