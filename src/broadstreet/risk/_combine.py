"""How much of a disease's risk several factors explain together."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from scipy import special

from broadstreet._errors import InputError, check_between, check_choice
from broadstreet._types import Floats, Ints
from broadstreet.data.records import ColumnNames
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import normal_pvalue, simulated_pvalue
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import SIGNIFICANCE, format_number, verdict
from broadstreet.risk import _moments
from broadstreet.risk._bootstrap import Shares, in_canonical_order, resample, tilted
from broadstreet.risk._k2 import gamma_warnings, smallest_expected
from broadstreet.risk._permutation import Outcome, relabel
from broadstreet.risk._reading import Factors, several_factors
from broadstreet.risk._study import Factor, RiskResult
from broadstreet.risk._wording import with_interval

Method: TypeAlias = Literal["montecarlo", "bootstrap", "shepherd"]

_NORMAL_NEEDS = 200  # people of each kind expected at every level


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CombineResult(RiskResult):
    """Several factors together. The statistic is L; `table` has a row for each factor.

    Attributes:
        explained_sir: The standardised incidence ratio that the factors explain, e to the L.
        begg: The k² of all the factors together, from Begg's estimates.
        share: L over the log of the registry's ratio, if one was given.
        share_interval: Its confidence interval.
        z: How many standard errors L lies from the log of the registry's ratio.
    """

    explained_sir: float
    begg: float | None
    share: float | None = None
    share_interval: tuple[float, float] | None = None
    z: float | None = None


def combine(
    factors: Factors,
    *,
    factor: ColumnNames | None = None,
    sir: float | None = None,
    independent: bool = False,
    method: Method | None = None,
    confidence: float = 0.95,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> CombineResult:
    """Add up the risk that several factors explain, and ask whether any is left to find.

    L = Σ ln(1 + k²) over independent factors (Shepherd 2001, section 3.3). Where the table shows
    who has which combination of exposures, k² is taken over those combinations instead, so the
    factors may be dependent.

    Args:
        factors: A table with factor, level, cases and controls, or with a column for each
            factor; or a (cases, controls) pair of lists for each factor.
        factor: The factors to use, by column or by name. By default, all.
        sir: A registry's standardised incidence ratio of second primaries. With it the test is
            of L = ln(sir), that no risk is left to find; without it, of L = 0.
        independent: Take the factors as independent, even if their combinations are known.
        method: By default montecarlo, which permutes who is a case, or bootstrap with --sir.
            Shepherd is her approximation to either test.

    Example:
        >>> pairs = [([75, 67], [139, 193]), ([19, 29], [139, 193])]
        >>> round(combine(pairs, seed=1).statistic, 4)
        0.0502
    """
    _check_options(method, sir)
    confidence = check_between("confidence", confidence, 0, 1)
    plan = MonteCarlo.plan(replicates, seed, workers)
    study = several_factors(factors, factor)
    joint = None if independent or len(study.factors) < 2 else study.joint
    parts = [joint.factor] if joint else in_canonical_order(study.factors)
    total = sum(math.log1p(_moments.estimate(part)) for part in parts)
    lower, upper = _moments.log_interval(parts, confidence)
    warnings = [text for part in parts for text in _moments.no_controls_warnings(part)]
    if warnings and joint:
        warnings.append("If the factors are unrelated, --independent needs no combinations.")
    if method == "shepherd":
        warnings += _shepherd_warnings(parts, sir)
    explained = with_interval(math.exp(total), (math.exp(lower), math.exp(upper)), confidence)
    z = share = share_interval = None
    if sir is None:
        outcome = _test_no_risk(parts, total, method, plan)
        finding = verdict(outcome.pvalue, "risk varies with these factors")
    else:
        outcome, z = _test_against(parts, math.log(sir), method, plan)
        share, share_interval = (
            total / math.log(sir),
            (lower / math.log(sir), upper / math.log(sir)),
        )
        finding = _against_finding(outcome.pvalue, z, share, sir)
    beggs = [_moments.begg(part)[0] for part in parts]
    return CombineResult(
        test="combine",
        finding=f"{finding} Together they explain an incidence ratio of {explained}.",
        statistic=total,
        interval=(lower, upper),
        explained_sir=math.exp(total),
        begg=None if None in beggs else math.prod(1 + (b or 0.0) for b in beggs) - 1,
        share=share,
        share_interval=share_interval,
        z=z,
        alternative="two-sided",
        table=factor_table(study.factors, confidence),
        warnings=tuple(warnings),
        settings={"sir": sir, "independent": joint is None, "confidence": confidence},
        **outcome.fields(),
        **study.fields(
            "k² is taken over the combinations of levels, so the factors may be dependent."
            if joint
            else "The factors are taken as independent. Risk that two of them share counts twice."
        ),
    )


def factor_table(factors: tuple[Factor, ...], confidence: float) -> pd.DataFrame:
    """Return each factor's own k², and its share of the sum of ln(1 + k²)."""
    values = np.array([_moments.estimate(factor) for factor in factors])
    limits = np.expm1([_moments.log_interval([factor], confidence) for factor in factors])
    logs = np.log1p(values)
    columns = {
        "cases": [factor.cases.sum() for factor in factors],
        "controls": [factor.controls.sum() for factor in factors],
        "k2": values,
        "lower": limits[:, 0],
        "upper": limits[:, 1],
        "begg": np.array([_moments.begg(factor)[0] for factor in factors], dtype=np.float64),
        "share": logs / logs.sum() if 0 < logs.sum() < math.inf else np.nan,
    }
    return pd.DataFrame(columns, index=pd.Index([f.name for f in factors], name="factor"))


def _check_options(method: str | None, sir: float | None) -> None:
    if sir is not None:
        check_between("sir", sir, 1, 1e6)
    if method is None:
        return
    check_choice("method", method, get_args(Method))
    if method == ("bootstrap" if sir is None else "montecarlo"):
        need = "needs" if sir is None else "cannot be used with"
        raise InputError(
            f"--method {method} {need} --sir. Leave out --method to get the right one."
        )


def _test_no_risk(
    parts: list[Factor], total: float, method: str | None, plan: MonteCarlo
) -> Outcome:
    if method == "shepherd":  # eq. 3.11
        degrees = sum(len(part.levels) - 1 for part in parts)
        scale = np.mean([_moments.null_scale(part) for part in parts])
        pvalue = float(special.chdtrc(degrees, math.expm1(total) / scale))
        return Outcome(pvalue if math.isfinite(total) else None, method)

    def log_sum(tables: list[tuple[Ints, Ints]]) -> Floats:
        return np.asarray(sum(np.log1p(_moments.finite_k2(*table)) for table in tables))

    observed = float(log_sum([(part.cases, part.controls) for part in parts]))
    simulated = plan.run(
        lambda streams: log_sum([relabel(streams, part) for part in parts]),
        cost=sum(len(part.levels) for part in parts),
    )
    return Outcome(simulated_pvalue(observed, simulated), "montecarlo", plan, simulated)


def _test_against(
    parts: list[Factor], target: float, method: str | None, plan: MonteCarlo
) -> tuple[Outcome, float | None]:
    """Test L = target, and return the outcome with z."""
    if any(part.without_controls for part in parts):
        return Outcome(None, method or "bootstrap"), None
    tables = [(part.cases, part.controls) for part in parts]
    z = float(_standardised(tables, target, unbiased=method != "shepherd"))
    if method == "shepherd":
        normal = normal_pvalue(z, 0.0, 1.0, "both")
        return (Outcome(normal, method), z) if math.isfinite(z) else (Outcome(None, method), None)
    population = _null_population(parts, target)

    def simulate(streams: Streams) -> Floats:
        drawn = [resample(streams, *pair) for pair in zip(parts, population, strict=True)]
        return _standardised(drawn, target, unbiased=True)

    simulated = plan.run(simulate, cost=4 * sum(len(part.levels) for part in parts))
    # In small studies the bootstrap alone is liberal. These degrees were found by simulation.
    student = 2 * float(special.stdtr(_moments.smallest_group(parts) / 6, -abs(z)))
    pvalue = max(simulated_pvalue(z, simulated, "both"), student)
    return Outcome(pvalue, "bootstrap", plan), z


def _standardised(tables: list[tuple[Ints, Ints]], target: float, *, unbiased: bool) -> Floats:
    """Return (L − target + v/2)/√v (eq. 3.13), after taking off L's bias if asked."""
    parts = [_moments.moments(*table) for table in tables]
    total = sum(part.log - unbiased * part.log_bias for part in parts)
    variance = sum(part.log_variance for part in parts)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((total - target + variance / 2) / np.sqrt(variance))


def _null_population(parts: list[Factor], target: float) -> list[Shares]:
    """Return populations shaped like the samples, whose L is `target`."""
    from scipy.optimize import brentq

    def excess(strength: float) -> float:
        shares = (tilted(part, strength) for part in parts)
        return sum(math.log((q * q / p).sum()) for q, p in shares) - target

    upper = 1.0
    while excess(upper) < 0:
        upper *= 4
    strength = brentq(excess, 0.0, upper, rtol=1e-6) if excess(0.0) < 0 else 0.0
    return [tilted(part, strength) for part in parts]


def _shepherd_warnings(parts: list[Factor], sir: float | None) -> list[str]:
    if sir is None:
        scales = [_moments.null_scale(part) for part in parts]
        if max(scales) > 1.25 * min(scales):
            return [
                "Shepherd's approximation needs about the same numbers of people for every "
                "factor, and these differ. Leave out --method."
            ]
        return gamma_warnings(parts, needs=100 * len(parts))
    if min(smallest_expected(part) for part in parts) >= _NORMAL_NEEDS:
        return []
    return [
        "Shepherd's normal approximation gives too many false alarms when a level is expected to "
        f"hold fewer than {_NORMAL_NEEDS} cases or controls, as here. Leave out --method."
    ]


def _against_finding(pvalue: float | None, z: float | None, share: float, sir: float) -> str:
    too_much = z is not None and z > 0 and pvalue is not None and pvalue <= SIGNIFICANCE
    claim = (
        "these factors explain more than the registry shows, as when they overlap"
        if too_much
        else "risk is left to find beyond these factors"
    )
    if not math.isfinite(share):
        return verdict(pvalue, claim)
    return (
        f"{verdict(pvalue, claim)} They account for {share:.0%} of the risk in the registry's "
        f"ratio of {format_number(sir)}."
    )
