"""Whether one factor carries more risk than another."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from broadstreet._errors import InputError, check_between
from broadstreet._types import Floats
from broadstreet.data.records import ColumnNames
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import check_method
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import format_number, verdict
from broadstreet.risk import _moments
from broadstreet.risk._bootstrap import in_canonical_order, margin, resample
from broadstreet.risk._combine import factor_table
from broadstreet.risk._permutation import Outcome
from broadstreet.risk._reading import Factors, two_factors
from broadstreet.risk._study import RiskResult, Study

Method: TypeAlias = Literal["t", "bootstrap", "normal", "shepherd"]

_FEWEST_REPLICATES = 50
_NORMAL_NEEDS = 300


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompareResult(RiskResult):
    """Two factors compared. The statistic is z; `table` has a row for each factor.

    Attributes:
        difference: The first factor's k² less the second's, each less its bias.
        difference_interval: Its confidence interval.
        standard_error: Its standard error.
    """

    difference: float | None = None
    difference_interval: tuple[float, float] | None = None
    standard_error: float | None = None


def compare(
    a: Factors,
    b: Factors | None = None,
    *,
    factor: ColumnNames | None = None,
    method: Method | None = None,
    confidence: float = 0.95,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> CompareResult:
    """Test whether two factors carry the same amount of risk.

    z = (k²_a − k²_b − bias_a + bias_b) / √(V_a + V_b), after Shepherd 2001, section 3.4. Where
    the table shows who has which combination of the two, the variance comes from resampling
    people, so the factors may be dependent.

    Args:
        a: A table that holds both factors, or the first; or a (cases, controls) pair of lists.
        b: The second factor, from other people or independent of the first.
        factor: The two factors, by column or by name, if the table holds more.
        method: By default bootstrap where combinations are known, else t; both refer z to
            Student's t. Shepherd uses her variance,
            which is too small unless the two variances are equal.

    Example:
        >>> round(compare(([75, 67], [139, 193]), ([19, 29], [139, 193])).statistic, 2)
        1.26
    """
    check_method(method, Method)
    confidence = check_between("confidence", confidence, 0, 1)
    plan = MonteCarlo.plan(replicates, seed, workers)
    study = two_factors(a, b, factor)
    first, second = study.factors
    method = method or ("bootstrap" if study.joint else "t")
    one, two = (_moments.moments(part.cases, part.controls) for part in study.factors)
    warnings = [text for part in study.factors for text in _moments.no_controls_warnings(part)]
    error = 0.0
    if not warnings:
        variances = float(one.variance), float(two.variance)
        error = math.sqrt(_variance(study, variances, method, plan))
        warnings = _warnings(study, variances, method, error)
    difference = float(one.k2 - one.bias - two.k2 + two.bias)
    degrees = _degrees(study, method, plan) if error else math.inf
    reach = -float(special.stdtrit(degrees, (1 - confidence) / 2)) * error
    z = difference / error if error else None
    pvalue = None if z is None else 2 * float(special.stdtr(degrees, -abs(z)))
    table = factor_table(study.factors, confidence)
    sizes = " and ".join(f"{format_number(k2)} for {name}" for name, k2 in table["k2"].items())
    claim = f"{first.name} and {second.name} differ in how much risk they carry"
    independent = "The factors are taken as independent."
    return CompareResult(
        test="compare",
        finding=f"{verdict(pvalue, claim)} k² is {sizes}.",
        statistic=z,
        difference=difference if error else None,
        difference_interval=(difference - reach, difference + reach) if error else None,
        standard_error=error or None,
        alternative="two-sided",
        table=table,
        warnings=tuple(warnings),
        settings={"factor": [first.name, second.name], "confidence": confidence},
        **Outcome(pvalue, method, plan if method == "bootstrap" and error else None).fields(),
        **study.fields(*([] if study.joint and method == "bootstrap" else [independent])),
    )


def _variance(study: Study, variances: tuple[float, float], method: str, plan: MonteCarlo) -> float:
    if method == "bootstrap":
        return _resampled_variance(study, plan)
    if method == "shepherd" and sum(variances) > 0:  # eq. 3.17
        return 4 * math.prod(variances) / sum(variances)
    return sum(variances)


def _resampled_variance(study: Study, plan: MonteCarlo) -> float:
    if plan.replicates < _FEWEST_REPLICATES:
        raise InputError(f"The bootstrap needs --replicates of at least {_FEWEST_REPLICATES}.")
    joint, factors = study.joint, in_canonical_order(study.factors)

    def simulate(streams: Streams) -> Floats:
        if joint:
            x, y = resample(streams, joint.factor)
            tables = [(margin(x, joint, side), margin(y, joint, side)) for side in (0, 1)]
        else:
            tables = [resample(streams, factor) for factor in factors]
        return _moments.finite_k2(*tables[0]) - _moments.finite_k2(*tables[1])

    levels = len(joint.factor.levels) if joint else sum(len(f.levels) for f in factors)
    variance = float(np.var(plan.run(simulate, cost=4 * levels), ddof=1))
    return variance if variance > 1e-24 else 0.0  # One factor under two names leaves only rounding.


def _degrees(study: Study, method: str, plan: MonteCarlo) -> float:
    """Return Student's degrees of freedom: a third of the smallest group, found by simulation."""
    if method in ("normal", "shepherd"):
        return math.inf
    resampling = 1 / (plan.replicates - 1) if method == "bootstrap" else 0.0
    return 1 / (3 / _moments.smallest_group(study.factors) + resampling)


def _warnings(study: Study, variances: tuple[float, float], method: str, error: float) -> list[str]:
    if not error:
        return [
            "The difference has no sampling variance, so it cannot be tested. Either the factors "
            "divide people in the same way, or cases and controls are spread exactly alike."
        ]
    warnings = []
    if method == "shepherd" and error**2 < 0.98 * sum(variances):
        warnings.append(
            "Shepherd's approximation understates the variance when the two factors' variances "
            "differ, as here, and so gives too many false alarms. Leave out --method."
        )
    if method in ("normal", "shepherd") and _moments.smallest_group(study.factors) < _NORMAL_NEEDS:
        warnings.append(
            f"The normal approximation can give too many false alarms with fewer than "
            f"{_NORMAL_NEEDS} cases or controls, as here. Leave out --method."
        )
    if study.joint and method != "bootstrap":
        warnings.append(
            "This approximation ignores that both factors were measured on the same people. "
            "Leave out --method."
        )
    return warnings
