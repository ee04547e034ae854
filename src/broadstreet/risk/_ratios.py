"""Odds ratios and relative risks of each level against a baseline."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from broadstreet._errors import InputError, check_between, check_choice
from broadstreet.risk._conditional import (
    Conditional,
    Fourfold,
    Method,
    association_pvalue,
    choose_method,
    log_normal_interval,
    normal_warnings,
)
from broadstreet.risk._reading import Data, one_factor
from broadstreet.risk._reference import (
    Contrast,
    RatioResult,
    divide,
    empty_cell_warnings,
    level_fields,
)
from broadstreet.risk._study import Counts

Design: TypeAlias = Literal["case-control", "cohort", "cross-sectional"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OddsRatioResult(RatioResult):
    """Odds ratios by level.

    Attributes:
        woolf_interval: The large-sample interval, which `interval` is under the normal method.
        conditional_ratio: The conditional maximum likelihood estimate, under the exact method.
    """

    woolf_interval: tuple[float, float]
    conditional_ratio: float | None


def odds_ratio(
    cases: Data,
    controls: Counts | None = None,
    *,
    factor: str | None = None,
    reference: str | int | None = None,
    method: Method | None = None,
    confidence: float = 0.95,
) -> OddsRatioResult:
    """Give the odds ratio of each level of a factor against a baseline.

    The ratio is ad/bc. For a rare disease it estimates the relative risk (Shepherd 2001, eq. 1.6).

    Args:
        cases: A table with level, cases and controls, or with a row for each person; or a list
            of the cases at each level, with the baseline last.
        controls: The controls at each level, when the cases are a list.
        factor: The exposure's column, or its name in the table's factor column.
        reference: The baseline level. By default one named like "no" or "unexposed", else the
            one with the most controls.
        method: Exact is Fisher's test with its interval. Normal has Woolf's interval.

    Example:
        >>> round(odds_ratio([75, 67], [139, 193]).statistic, 3)
        1.554
    """
    confidence = check_between("confidence", confidence, 0, 1)
    study, counts = one_factor(cases, controls, factor)
    contrast = Contrast.of(counts, reference)
    tables = contrast.by_level()
    chosen = choose_method(method, tables)
    exact = [Conditional.of(table) for table in tables] if chosen == "exact" else None
    rows = []
    for position, table in enumerate(tables):
        ratio, (lower, upper) = crude_odds_ratio(table), woolf_interval(table, confidence)
        if exact:
            lower, upper = exact[position].interval(confidence)
        pvalue = exact[position].pvalue() if exact else association_pvalue(table, chosen)
        rows.append({"ratio": ratio, "lower": lower, "upper": upper, "pvalue": pvalue})
    fields, top = level_fields(contrast, rows, "odds ratio", confidence)
    return OddsRatioResult(
        test="odds_ratio",
        method=chosen,
        woolf_interval=woolf_interval(tables[top], confidence),
        conditional_ratio=exact[top].estimate() if exact else None,
        warnings=(*empty_cell_warnings(contrast, rows), *normal_warnings(chosen, tables)),
        settings=contrast.settings | {"confidence": confidence},
        **fields,
        **study.fields(*contrast.notes),
    )


def relative_risk(
    cases: Data,
    controls: Counts | None = None,
    *,
    design: Design = "case-control",
    factor: str | None = None,
    reference: str | int | None = None,
    method: Method | None = None,
    confidence: float = 0.95,
) -> RatioResult:
    """Give the risk at each level over the risk at a baseline, in a cohort.

    The risk is cases / (cases + controls), where controls are all who stayed well. The interval
    takes the ratio's logarithm as normal.

    Args:
        cases: A table with level, cases and controls, or with a row for each person; or a list
            of the cases at each level, with the baseline last.
        controls: Those who stayed well at each level, when the cases are a list.
        design: How people were recruited. A case-control study cannot give a relative risk.
        factor: The exposure's column, or its name in the table's factor column.
        reference: The baseline level. By default one named like "no" or "unexposed", else the
            one with the most controls.
        method: Exact is Fisher's test.

    Example:
        >>> relative_risk([30, 10], [70, 90], design="cohort").statistic
        3.0
    """
    check_choice("design", design, get_args(Design))
    if design == "case-control":
        raise InputError(
            "A case-control study cannot give a relative risk: the investigator chose how many "
            "controls to take, so the share who are ill is not a risk. Use the odds ratio, which "
            "estimates it for a rare disease. If everyone exposed and unexposed was counted, "
            "ill or not, add --design cohort."
        )
    confidence = check_between("confidence", confidence, 0, 1)
    study, counts = one_factor(cases, controls, factor)
    contrast = Contrast.of(counts, reference)
    tables = contrast.by_level()
    chosen = choose_method(method, tables)
    rows = [
        _risk_ratio(table, confidence) | {"pvalue": association_pvalue(table, chosen)}
        for table in tables
    ]
    measure = "relative risk" if design == "cohort" else "prevalence ratio"
    return RatioResult(
        test="relative_risk",
        method=chosen,
        warnings=(*empty_cell_warnings(contrast, rows), *normal_warnings(chosen, tables)),
        settings=contrast.settings | {"design": design, "confidence": confidence},
        **level_fields(contrast, rows, measure, confidence)[0],
        **study.fields(*contrast.notes),
    )


def _cells(table: Fourfold) -> list[float]:
    return [float(cell.sum()) for cell in (table.a, table.b, table.c, table.d)]


def crude_odds_ratio(table: Fourfold) -> float:
    a, b, c, d = _cells(table)
    return divide(a * d, b * c)


def woolf_interval(table: Fourfold, confidence: float) -> tuple[float, float]:
    """Return Woolf's limits. If a cell is empty, half a person is added to each."""
    cells = _cells(table)
    a, b, c, d = cells if all(cells) else [cell + 0.5 for cell in cells]
    limits = log_normal_interval(a * d / (b * c), 1 / a + 1 / b + 1 / c + 1 / d, confidence)
    return _opened(limits, crude_odds_ratio(table))


def _risk_ratio(table: Fourfold, confidence: float) -> dict[str, float]:
    a, b, c, d = cells = _cells(table)
    ratio = divide(a * (c + d), c * (a + b))
    if not (a and c and (b or d)):
        a, b, c, d = (cell + 0.5 for cell in cells)
    variance = b / (a * (a + b)) + d / (c * (c + d))
    limits = log_normal_interval(a * (c + d) / (c * (a + b)), variance, confidence)
    lower, upper = _opened(limits, ratio)
    return {"ratio": ratio, "lower": lower, "upper": upper}


def _opened(limits: tuple[float, float], ratio: float) -> tuple[float, float]:
    """Leave an interval open on any side where the data set no bound."""
    return limits[0] if ratio > 0 else 0.0, limits[1] if ratio < math.inf else math.inf
