"""The share of cases that would not occur if everyone had the baseline's risk."""

import math
from dataclasses import dataclass

import numpy as np

from broadstreet._errors import InputError, check_between, listing
from broadstreet._types import Floats
from broadstreet.data.records import ColumnNames
from broadstreet.inference.wording import verdict
from broadstreet.risk._conditional import (
    Conditional,
    Fourfold,
    Method,
    association_pvalue,
    choose_method,
    log_normal_interval,
    normal_warnings,
)
from broadstreet.risk._mantel_haenszel import pooled_ratio
from broadstreet.risk._reading import Data, StratifiedCounts, one_factor
from broadstreet.risk._reference import Contrast, divide
from broadstreet.risk._study import Counts, RiskResult
from broadstreet.risk._wording import with_interval


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AttributableRiskResult(RiskResult):
    """The population's attributable risk. `table` splits it by level.

    Attributes:
        among_exposed: The share of exposed cases that is due to the exposure, 1 − 1/OR.
        among_exposed_interval: Its confidence interval.
    """

    among_exposed: float
    among_exposed_interval: tuple[float, float]


def attributable_risk(
    cases: Data | StratifiedCounts,
    controls: Counts | StratifiedCounts | None = None,
    *,
    strata: ColumnNames | None = None,
    factor: str | None = None,
    reference: str | int | None = None,
    method: Method | None = None,
    confidence: float = 0.95,
) -> AttributableRiskResult:
    """Estimate the share of all cases that is due to an exposure.

    Levin's measure is 1 − q₀/p₀ for a rare disease, where q₀ and p₀ are the shares of cases and
    controls at the baseline. Strata are weighted by their cases (as given in Shepherd 2001,
    eqs. 1.9 and 1.10). The interval takes ln(1 − AR) as normal.

    Args:
        cases: A table with level, cases and controls, or with a row for each person; or a list
            of the cases at each level, with the baseline last; or such a list for each stratum.
        controls: The controls in the same form, when the cases are a list.
        strata: The columns to adjust for. By default one headed stratum, if there is one.
        factor: The exposure's column, or its name in the table's factor column.
        reference: The baseline level. By default one named like "no" or "unexposed", else the
            one with the most controls.
        method: How the test of all the other levels against the baseline is made.

    Example:
        >>> round(attributable_risk([96, 104], [109, 666]).statistic, 3)
        0.395
    """
    confidence = check_between("confidence", confidence, 0, 1)
    study, counts = one_factor(cases, controls, factor, strata, stratified=True)
    contrast = Contrast.of(counts, reference)
    table = contrast.fourfold(contrast.others)
    _check_baseline(contrast, table)
    chosen = choose_method(method, [table])
    pvalue = association_pvalue(table, chosen)
    parts, errors = _by_level(contrast)
    remaining, variance = _remaining(table)
    least, most = log_normal_interval(remaining, divide(variance, remaining**2), confidence)
    share, interval = 1 - remaining, (1 - most, 1 - least)
    among_exposed, *limits = _among_exposed(table.informative(), chosen, confidence)
    warnings = normal_warnings(chosen, [table])
    if share < 0:
        warnings.append(
            f"The attributable risk is negative, because the baseline, {contrast.baseline}, has "
            "the higher risk. Name the level of lowest risk with --reference."
        )
    if not remaining:
        warnings.append("No case is at the baseline, so the interval has no lower limit.")
    lower, upper = _level_limits(parts, errors, confidence)
    return AttributableRiskResult(
        test="attributable_risk",
        finding=f"{verdict(pvalue, f'risk varies with {counts.name}')} If the link is causal, the "
        f"share of all cases that is due to not being at '{contrast.baseline}' is "
        f"{with_interval(share, interval, confidence, percent=True)}.",
        statistic=share,
        interval=interval,
        among_exposed=among_exposed,
        among_exposed_interval=(limits[0], limits[1]),
        pvalue=pvalue,
        method=chosen,
        alternative="two-sided",
        table=counts.frame(attributable_risk=parts, lower=lower, upper=upper),
        warnings=tuple(warnings),
        settings=contrast.settings | {"strata": strata, "confidence": confidence},
        **study.fields(*contrast.notes),
    )


def _check_baseline(contrast: Contrast, table: Fourfold) -> None:
    lacking = np.flatnonzero((table.d == 0) & (table.a + table.c > 0))
    if lacking.size:
        strata = contrast.factor.strata
        where = f" in: {listing(strata[i] for i in lacking)}" if len(strata) > 1 else ""
        raise InputError(
            f"The baseline, {contrast.baseline}, has no controls{where}, so its risk cannot be "
            "estimated. Merge levels or strata, or choose another baseline with --reference."
        )


def _remaining(table: Fourfold) -> tuple[float, float]:
    """Return 1 − AR and its delta-method variance, given each stratum's number of controls."""
    held = table.d > 0
    a, b, c, d = (cell[held] for cell in (table.a, table.b, table.c, table.d))
    m, scale = (a + c).sum(), (b + d) / d
    remaining = c @ scale / m
    from_cases = (c @ scale**2 / m - remaining**2) / m
    from_controls = (c * scale / m) ** 2 @ (b / (d * (b + d)))
    return float(remaining), max(float(from_cases + from_controls), 0.0)


def _by_level(contrast: Contrast) -> tuple[Floats, Floats]:
    """Return each level's excess cases as a share of all cases, with its standard error."""
    factor, reference = contrast.factor, [contrast.reference]
    held = factor.stratum_controls[:, contrast.reference] > 0
    x, y = factor.stratum_cases[held], factor.stratum_controls[held]
    m, c, d = x.sum(), x[:, reference], y[:, reference]
    odds = y / d
    parts = (x - c * odds).sum(axis=0) / m
    from_cases = ((x + c * odds**2).sum(axis=0) / m - parts**2) / m
    from_controls = ((c / m) ** 2 * odds * (1 + odds) / d).sum(axis=0)
    errors = np.sqrt(np.maximum(from_cases + from_controls, 0.0))
    errors[reference] = np.nan
    return parts, errors


def _level_limits(parts: Floats, errors: Floats, confidence: float) -> tuple[Floats, Floats]:
    limits = np.full((len(parts), 2), np.nan)
    for row, part, error in zip(limits, parts, errors, strict=True):
        if not math.isnan(error):
            row[:] = log_normal_interval(1 - part, divide(error, 1 - part) ** 2, confidence)
    return 1 - limits[:, 1], 1 - limits[:, 0]


def _among_exposed(table: Fourfold, method: str, confidence: float) -> list[float]:
    """Return 1 − 1/OR and its limits, from the conditional estimate if the method is exact."""
    ratio, limits = pooled_ratio(table, confidence)
    if method == "exact":
        exact = Conditional.of(table)
        ratio, limits = exact.estimate(), exact.interval(confidence)
    return [1 - divide(1, value) for value in (ratio, *limits)]
