"""An odds ratio adjusted for a confounder."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from broadstreet._errors import InputError, check_between
from broadstreet.data.records import ColumnNames
from broadstreet.inference.wording import SIGNIFICANCE, format_pvalue
from broadstreet.risk._conditional import (
    Conditional,
    Fourfold,
    Method,
    association_pvalue,
    choose_method,
    log_normal_interval,
    normal_warnings,
)
from broadstreet.risk._ratios import crude_odds_ratio, woolf_interval
from broadstreet.risk._reading import Data, StratifiedCounts, one_factor
from broadstreet.risk._reference import (
    Contrast,
    RatioResult,
    divide,
    empty_cell_warnings,
    level_fields,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MantelHaenszelResult(RatioResult):
    """Adjusted odds ratios by level.

    Attributes:
        crude_ratio: The odds ratio with the strata ignored.
        chi_square: The Cochran-Mantel-Haenszel statistic.
        corrected_chi_square: The same with the continuity correction.
        conditional_ratio: The conditional maximum likelihood estimate, under the exact method.
        exact_interval: Its interval.
        breslow_day: The statistic for odds ratios that differ between strata.
        tarone: The same with Tarone's correction.
        homogeneity_pvalue: The chi-square p-value of `breslow_day`.
        by_stratum: Each stratum's own odds ratio, with Woolf's interval.
    """

    crude_ratio: float
    chi_square: float | None
    corrected_chi_square: float | None
    conditional_ratio: float | None
    exact_interval: tuple[float, float] | None
    breslow_day: float | None
    tarone: float | None
    homogeneity_pvalue: float | None
    by_stratum: pd.DataFrame


def mantel_haenszel(
    cases: Data | StratifiedCounts,
    controls: StratifiedCounts | None = None,
    *,
    strata: ColumnNames | None = None,
    factor: str | None = None,
    reference: str | int | None = None,
    method: Method | None = None,
    confidence: float = 0.95,
) -> MantelHaenszelResult:
    """Give the odds ratio of each level against a baseline, adjusted for strata such as age.

    The ratio is Σ(ad/t) / Σ(bc/t) over strata of t people, with the Robins-Breslow-Greenland
    interval. Matched pairs or sets are analysed by taking each as a stratum.

    Args:
        cases: A table with level, cases, controls and the strata, or with a row for each person;
            or a list for each stratum of its cases at each level, with the baseline last.
        controls: The controls in the same form, when the cases are a list.
        strata: The columns to adjust for. By default, one headed stratum.
        factor: The exposure's column, or its name in the table's factor column.
        reference: The baseline level. By default one named like "no" or "unexposed", else the
            one with the most controls.
        method: Exact conditions on every stratum's totals. Normal is the usual chi-square test.

    Example:
        >>> mantel_haenszel([[20, 10], [10, 20]], [[10, 10], [10, 40]]).statistic
        2.0
    """
    confidence = check_between("confidence", confidence, 0, 1)
    study, counts = one_factor(cases, controls, factor, strata, stratified=True)
    if len(counts.strata) < 2:
        raise InputError(
            "There is only one stratum, so there is nothing to adjust for. Name the confounder's "
            "column with --strata, or use the odds ratio."
        )
    contrast = Contrast.of(counts, reference)
    tables = contrast.by_level()
    chosen = choose_method(method, tables)
    rows = [_pooled(table.informative(), chosen, confidence) for table in tables]
    fields, top = level_fields(contrast, rows, "adjusted odds ratio", confidence)
    kept = tables[top].informative()
    exact = Conditional.of(kept) if chosen == "exact" and kept.a.size else None
    breslow_day, tarone, homogeneity = _homogeneity(kept, rows[top]["ratio"])
    warnings = [*empty_cell_warnings(contrast, rows), *normal_warnings(chosen, tables)]
    if homogeneity is not None and homogeneity <= SIGNIFICANCE:
        warnings.append(
            f"The odds ratio differs between the strata (p = {format_pvalue(homogeneity)}), so one "
            "figure for all of them may mislead. Look at each stratum's own."
        )
    notes = list(contrast.notes)
    if idle := len(counts.strata) - kept.a.size:
        notes.append(
            f"{idle:,} of the {len(counts.strata):,} strata add nothing, as they lack cases, "
            "controls, the exposed or the unexposed."
        )
    return MantelHaenszelResult(
        test="mantel_haenszel",
        method=chosen,
        crude_ratio=crude_odds_ratio(tables[top]),
        chi_square=kept.chi_square() if kept.a.size else None,
        corrected_chi_square=kept.chi_square(0.5) if kept.a.size else None,
        conditional_ratio=exact.estimate() if exact else None,
        exact_interval=exact.interval(confidence) if exact else None,
        breslow_day=breslow_day,
        tarone=tarone,
        homogeneity_pvalue=homogeneity,
        by_stratum=_by_stratum(tables[top], counts.strata, confidence),
        warnings=tuple(warnings),
        settings=contrast.settings | {"strata": strata, "confidence": confidence},
        **fields,
        **study.fields(*notes),
    )


def pooled_ratio(table: Fourfold, confidence: float) -> tuple[float, tuple[float, float]]:
    """Return the Mantel-Haenszel ratio of informative strata, and its interval."""
    total = table.people
    top, bottom = table.a * table.d / total, table.b * table.c / total
    ratio = divide(top.sum(), bottom.sum())
    if not 0 < ratio < math.inf:
        return ratio, (0.0, math.inf)
    agreeing = (table.a + table.d) / total
    weights = agreeing / top.sum() + (1 - agreeing) / bottom.sum()
    variance = weights @ (top / top.sum() + bottom / bottom.sum()) / 2
    return ratio, log_normal_interval(ratio, float(variance), confidence)


def _pooled(table: Fourfold, method: str, confidence: float) -> dict[str, float]:
    ratio, (lower, upper) = pooled_ratio(table, confidence)
    if method == "exact" and not 0 < ratio < math.inf:
        lower, upper = Conditional.of(table).interval(confidence)
    pvalue = association_pvalue(table, method)
    return {"ratio": ratio, "lower": lower, "upper": upper, "pvalue": pvalue}


def _homogeneity(table: Fourfold, ratio: float) -> tuple[float | None, float | None, float | None]:
    """Return Breslow and Day's statistic, Tarone's, and p. They need sizeable strata."""
    if table.a.size < 2 or not 0 < ratio < math.inf or np.median(table.people) < 10:
        return None, None, None
    exposed, ill, total = table.a + table.b, table.a + table.c, table.people
    # The root of a quadratic: the exposed cases that would give each stratum the common ratio.
    middle = total + (ratio - 1) * (exposed + ill)
    product = ratio * exposed * ill
    fitted = 2 * product / (middle + np.sqrt(middle**2 - 4 * (ratio - 1) * product))
    cells = (fitted, exposed - fitted, ill - fitted, total - exposed - ill + fitted)
    variance = 1 / np.sum([1 / cell for cell in cells], axis=0)
    statistic = float(((table.a - fitted) ** 2 / variance).sum())
    tarone = statistic - float((table.a - fitted).sum() ** 2 / variance.sum())
    return statistic, tarone, float(special.chdtrc(table.a.size - 1, statistic))


def _by_stratum(table: Fourfold, names: tuple[str, ...], confidence: float) -> pd.DataFrame:
    strata = map(Fourfold.of, table.a, table.b, table.c, table.d)
    rows = [(crude_odds_ratio(one), *woolf_interval(one, confidence)) for one in strata]
    counts = {"cases": table.a + table.c, "controls": table.b + table.d}
    columns = {name: values.astype(np.int64) for name, values in counts.items()}
    ratios = dict(zip(("ratio", "lower", "upper"), np.transpose(rows), strict=True))
    return pd.DataFrame(columns | ratios, index=pd.Index(names, name="stratum"))
