"""The standardised incidence ratio: is this town's rate high?"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_between, listing, suggestion
from broadstreet._types import Array, Bools, Floats
from broadstreet.data.areas import Areas
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.ledger import Ledger
from broadstreet.data.neighbours import id_texts
from broadstreet.data.records import ColumnNames
from broadstreet.inference.pvalues import Alternative, holm, poisson_pvalues, tail_of
from broadstreet.inference.wording import format_number, verdict
from broadstreet.spatial._counts import MapResult, Selection, fraction_warnings
from broadstreet.spatial._poisson import detectable_ratios, ratio_limits
from broadstreet.spatial._values import Numbers, is_table, read_alongside, read_numbers

_WORDS = {"clustering": "higher than", "dispersion": "lower than", "two-sided": "other than"}
_LARGE_SHARE = 0.2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SirResult(MapResult):
    """`statistic` is the ratio of `observed` to `expected`, which here is a number of cases.

    Attributes:
        observed: The number of cases.
        interval: The exact confidence interval of the ratio.
        detectable_ratio: The smallest true ratio that would be found with the stated power.
    """

    observed: float
    interval: tuple[float, float]
    detectable_ratio: float


@dataclass(frozen=True, eq=False, kw_only=True)
class _Rows:
    """The counts to compare, and which of them the headline pools."""

    observed: Floats
    expected: Floats
    index: "pd.Index[Any] | None"
    pooled: Bools | None  # None where the total is expected by construction
    place: str = ""
    names: dict[str, Array] = field(default_factory=dict)
    areas: Areas | None = None
    inputs: tuple[Ledger, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def sir(
    observed: AreasLike | float | Numbers,
    expected: float | Numbers | None = None,
    *,
    area: str | Sequence[str] | None = None,
    unit: Duration | None = None,
    rate: float | None = None,
    cases: CasesLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    adjust: ColumnNames | None = None,
    confidence: float = 0.95,
    alpha: float = 0.05,
    power: float = 0.8,
    alternative: Alternative = "clustering",
) -> SirResult:
    """Compare the cases in a town, or in every area, with the number expected.

    The ratio is observed / expected, with an exact Poisson p-value and interval. The headline
    pools the areas named, or all rows when the expected counts come from outside. When they come
    from the map's own rates and no area is named, it is the most extreme row, and its p-value is
    adjusted by Holm's method for having looked at them all.

    Args:
        observed: A count, a list of counts, or areas with a population or expected count.
        expected: Goes with a count or a list of counts.
        area: The ids of the areas in question, which are pooled.
        unit: Gives a row for each area and period, such as year.
        rate: Cases per person over the study period, if not the rate of these data.
        cases: A line list to count, where the areas carry no counts.
        power: The chance of detection for which the smallest detectable ratio is given.

    Example:
        >>> result = sir(12, 5.0)
        >>> result.statistic, [round(limit, 2) for limit in result.interval]
        (2.4, [1.24, 4.19])
    """
    tail, alpha = tail_of(alternative), check_between("alpha", alpha, 0, 1)
    confidence = check_between("confidence", confidence, 0, 1)
    power = check_between("power", power, alpha, 1)
    selection = Selection(cases, disease, start, end, adjust)
    if is_table(observed):
        if expected is not None:
            raise InputError(
                "--expected goes with plain counts. In a table, name the column of expected "
                "counts with --column expected=HEADER."
            )
        rows = _from_areas(observed, selection, area, unit, rate)
    else:
        selection.refuse("on plain counts")
        if expected is None or not (area is None and unit is None and rate is None):
            raise InputError("Plain counts need --expected, and take no --area, --unit or --rate.")
        rows = _from_numbers(observed, expected)

    def compare(counts: Floats, means: Floats) -> dict[str, Floats]:
        known = np.where(means > 0, means, np.nan)
        lower, upper = ratio_limits(counts, known, confidence)
        level = alpha / 2 if tail == "both" else alpha
        return (
            {"observed": counts, "expected": means, "ratio": counts / known}
            | {"lower": lower, "upper": upper}
            | {"detectable_ratio": detectable_ratios(known, level, power)}
            | {"pvalue": np.where(means > 0, poisson_pvalues(counts, known, tail), np.nan)}
        )

    columns = compare(rows.observed, rows.expected)
    columns["adjusted_pvalue"] = holm(columns["pvalue"])
    if rows.pooled is None:
        best = int(np.nanargmin(columns["pvalue"]))
        top = {name: float(column[best]) for name, column in columns.items()}
        pvalue, place = top["adjusted_pvalue"], _label(rows, best)
    else:
        totals = (
            np.sort(a[rows.pooled]).sum(keepdims=True) for a in (rows.observed, rows.expected)
        )
        top = {name: float(column[0]) for name, column in compare(*totals).items()}
        pvalue, place = top["pvalue"], rows.place
    return SirResult(
        test="sir",
        finding=_finding(top, pvalue, place, rows.pooled is None, alternative, confidence, power),
        statistic=top["ratio"],
        observed=top["observed"],
        expected=top["expected"],
        interval=(top["lower"], top["upper"]),
        detectable_ratio=top["detectable_ratio"],
        pvalue=pvalue,
        method="exact",
        alternative=alternative,
        table=None if rows.index is None else pd.DataFrame(rows.names | columns, rows.index),
        warnings=rows.warnings + fraction_warnings(rows.observed),
        notes=rows.notes,
        settings={"area": area, "unit": unit, "rate": rate, **selection.settings}
        | {"confidence": confidence, "alpha": alpha, "power": power},
        inputs=rows.inputs,
        _areas=rows.areas,
    )


def _from_numbers(observed: Any, expected: Any) -> _Rows:
    single = isinstance(observed, Real)
    counts, ids = read_numbers([observed] if single else observed, "observed counts")
    given = [expected] * len(counts) if isinstance(expected, Real) else expected
    means = read_alongside(given, "expected counts", counts, ids)
    if not len(counts):
        raise InputError("The list of observed counts is empty. Give at least one.")
    labels = np.arange(len(counts)) if ids is None else ids
    if (bad := (counts < 0) | (means < 0) | (means == 0) & (counts > 0) | (not means.any())).any():
        raise InputError(
            "An observed count must be 0 or more and an expected count above 0"
            + ("." if single else f", unlike those at {listing(labels[bad])}.")
        )
    index = None if single else pd.Index(labels, name="area")
    return _Rows(observed=counts, expected=means, index=index, pooled=np.ones(len(counts), bool))


def _from_areas(
    given: AreasLike,
    selection: Selection,
    area: str | Sequence[str] | None,
    unit: Duration | None,
    rate: float | None,
) -> _Rows:
    counts, periods = selection.count_by_period(given, unit, rescale=False, rate=rate)
    areas, notes, warnings = counts.areas, counts.notes, counts.warnings
    is_internal = rate is None and not areas.has("expected")
    chosen = np.ones(len(areas.ids), bool) if area is None else _chosen(area, areas)
    if not counts.expected[chosen].any():
        raise InputError(f"Nobody is at risk in {listing(areas.ids[chosen])}. Change --area.")
    if is_internal:
        notes += ("Expected counts come from the rates of the whole map and study period.",)
        warnings += _share_warnings(counts.expected, None if area is None else chosen)
    order = np.argsort(areas.ids.astype(str))
    order, width = order[chosen[order]], counts.observed.shape[1]
    index = pd.Index(areas.ids[order], name="area")
    if periods is not None:
        index = pd.MultiIndex.from_product([index, periods.labels()], names=["area", "period"])
    return _Rows(
        observed=counts.observed[order].ravel(),
        expected=counts.expected[order].ravel(),
        index=index,
        pooled=None if is_internal and area is None else np.ones(len(index), bool),
        place="" if area is None else f" in {listing(areas.names[order], 3)}",
        names={"name": np.repeat(areas.names[order], width)} if areas.has("name") else {},
        areas=areas,
        inputs=counts.inputs,
        notes=notes,
        warnings=warnings,
    )


def _chosen(area: str | Sequence[str], areas: Areas) -> Bools:
    names = id_texts([area] if isinstance(area, str | Real) else area)
    if isinstance(area, str) and areas.positions(names)[0] < 0:
        names = id_texts(area.split(","))
    positions = areas.positions(names)
    if len(unknown := names[positions < 0]) or not len(names):
        raise InputError(
            f"--area: {areas.ledger.source} has no area '{listing(unknown)}'. Its ids look like "
            f"{listing(areas.ids[:3])}.{suggestion(listing(unknown[:1]), areas.ids[:5000])}"
        )
    return np.isin(np.arange(len(areas.ids)), positions)


def _share_warnings(expected: Floats, chosen: Bools | None) -> tuple[str, ...]:
    share = (expected.max() if chosen is None else expected[chosen].sum()) / expected.sum()
    if share > 1 - 1e-9:
        raise InputError(
            "The place in question is the whole map, whose own rate would give a ratio of 1. Add "
            "other areas to compare it with, or give --rate or a column of expected counts."
        )
    warning = (
        f"{'One area' if chosen is None else 'This place'} makes up {share:.0%} of the map that "
        "sets the rates, which pulls its ratio towards 1. Give --rate or an expected column."
    )
    return (warning,) if share > _LARGE_SHARE else ()


def _label(rows: _Rows, row: int) -> str:
    assert rows.index is not None
    area, *period = rows.index[row] if rows.index.nlevels > 1 else (rows.index[row],)
    return " in " + ", ".join([rows.names["name"][row] if rows.names else area, *period])


def _finding(
    top: dict[str, float],
    pvalue: float,
    place: str,
    is_extreme: bool,
    alternative: Alternative,
    confidence: float,
    power: float,
) -> str:
    shown = {name: format_number(number) for name, number in top.items()}
    where = " in some area" if is_extreme else place
    return (
        f"{verdict(pvalue, f'the rate{where} is {_WORDS[alternative]} expected')} "
        f"{f'The most extreme is{place}, with' if is_extreme else 'The count is'} "
        f"{shown['observed']} against {shown['expected']} expected, a ratio of {top['ratio']:.2f} "
        f"({100 * confidence:g}% interval {top['lower']:.2f} to {top['upper']:.2f}). A test of "
        f"that place alone finds a true ratio of {top['detectable_ratio']:.2f} with "
        f"{100 * power:g}% power."
    )
