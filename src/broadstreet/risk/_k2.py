"""How much the incidence of a disease varies with one factor."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from broadstreet._errors import check_between
from broadstreet._types import Array, Floats
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import check_method
from broadstreet.inference.wording import verdict
from broadstreet.risk import _moments
from broadstreet.risk._permutation import Outcome, permutation_test
from broadstreet.risk._reading import Data, one_factor
from broadstreet.risk._study import Counts, Factor, RiskResult
from broadstreet.risk._wording import with_interval

Method: TypeAlias = Literal["exact", "montecarlo", "gamma"]

# With fewer controls expected at a level, the gamma's 1% tail is too thin by half or more.
GAMMA_NEEDS = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class K2Result(RiskResult):
    """k² for one factor. `table` gives each level's incidence as a `ratio` to the average.

    Attributes:
        begg: Begg's estimate, which is nearly unbiased and can be negative.
        begg_variance: Its sampling variance.
        bias: By how much the statistic overstates k² on average.
        sampling_variance: The statistic's variance at these shares, rather than under the null.
    """

    begg: float | None
    begg_variance: float | None
    bias: float | None
    sampling_variance: float | None


def k2(
    cases: Data,
    controls: Counts | None = None,
    *,
    factor: str | None = None,
    method: Method | None = None,
    confidence: float = 0.95,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> K2Result:
    """Measure how much incidence varies across the levels of a factor.

    k² = Σ q²/p − 1, where q and p are the shares of the cases and of the controls at each level.
    For a rare disease it is the squared coefficient of variation of incidence, and it needs no
    baseline level (Shepherd 2001, after Begg and others 1998).

    Args:
        cases: A table with level, cases and controls, or with a row for each person; or a list
            of the cases at each level.
        controls: The controls at each level, when the cases are a list.
        factor: The exposure's column, or its name in the table's factor column.
        method: Exact and montecarlo permute who is a case. Gamma is Shepherd's approximation.

    Example:
        >>> round(k2([75, 67], [139, 193]).statistic, 4)
        0.0493
    """
    check_method(method, Method)
    confidence = check_between("confidence", confidence, 0, 1)
    plan = MonteCarlo.plan(replicates, seed, workers)
    study, counts = one_factor(cases, controls, factor)
    statistic = _moments.estimate(counts)
    finite = math.isfinite(statistic)
    warnings = _moments.no_controls_warnings(counts)
    if method == "gamma":
        pvalue = float(gamma_pvalues(counts.cases, counts.controls)) if finite else None
        outcome = Outcome(pvalue, method)
        warnings += gamma_warnings([counts])
    else:
        outcome = permutation_test(counts, _moments.finite_k2, method, plan)
    lower, upper = map(math.expm1, _moments.log_interval([counts], confidence))
    parts = _moments.moments(counts.cases, counts.controls)
    begg, begg_variance = _moments.begg(counts)
    degrees, scale = len(counts.levels) - 1, _moments.null_scale(counts)
    with np.errstate(divide="ignore"):
        ratio = counts.cases / counts.cases.sum() / (counts.controls / counts.controls.sum())
    return K2Result(
        test="k2",
        finding=f"{verdict(outcome.pvalue, f'risk varies with {counts.name}')} "
        f"k² is {with_interval(statistic, (lower, upper), confidence)}.",
        statistic=statistic,
        interval=(lower, upper),
        expected=degrees * scale,
        variance=2 * degrees * scale**2,
        alternative="two-sided",
        begg=begg,
        begg_variance=begg_variance,
        bias=float(parts.bias) if finite else None,
        sampling_variance=float(parts.variance) if finite else None,
        table=counts.frame(ratio=ratio),
        warnings=tuple(warnings),
        settings={"factor": counts.name, "confidence": confidence},
        **outcome.fields(),
        **study.fields(),
    )


def gamma_pvalues(cases: Array, controls: Array) -> Floats:
    """Refer k² to Gamma((c − 1)/2, 2(m + n)/(mn))."""
    scale = 1 / cases.sum(axis=-1) + 1 / controls.sum(axis=-1)
    statistic = _moments.finite_k2(cases, controls)
    return np.asarray(special.chdtrc(cases.shape[-1] - 1, statistic / scale))


def gamma_warnings(factors: list[Factor], needs: float = GAMMA_NEEDS) -> list[str]:
    if min(smallest_expected(factor) for factor in factors) >= needs:
        return []
    return [
        f"The gamma approximation gives too many false alarms when a level is expected to hold "
        f"fewer than {needs:g} cases or controls, as here. Leave out --method."
    ]


def smallest_expected(factor: Factor) -> float:
    """Return the smallest count that the table would hold on average under the null."""
    m, n = float(factor.cases.sum()), float(factor.controls.sum())
    return float((factor.cases + factor.controls).min()) * min(m, n) / (m + n)
