"""Dat's zero-one test for rates: cells are split into low and high risk."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_choice, listing
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.series import CountSeries, SeriesLike, unchecked_series
from broadstreet.data.series_baselines import PerPeriod, check_support, per_cell
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import (
    Alternative,
    check_method,
    normal_pvalue,
    simulated_pvalue,
    tail_of,
)
from broadstreet.inference.ratios import ratios
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import SIGNIFICANCE, verdict
from broadstreet.temporal._dat import regression_moments
from broadstreet.temporal._empty_cells import CellCount
from broadstreet.temporal._mixture_kernels import best_mixture, best_split
from broadstreet.temporal._nulls import Row
from broadstreet.temporal._row_tests import (
    CLAIMS,
    MOST_PANELS,
    Panel,
    RowTest,
    SeriesResult,
    period_settings,
)

Method: TypeAlias = Literal["exact", "montecarlo", "regression"]
Criterion: TypeAlias = Literal["ml", "bayes", "likelihood-ratio", "rate"]
_MOST_SPLIT_CELLS = 1_000
_CLAIMS = {**CLAIMS, "clustering": "the risk is not the same throughout"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RatesResult(SeriesResult):
    """Cells split into low and high risk. The statistic is the number of high ones.

    `table` has a row for each cell, and `periods` names the high ones.

    Attributes:
        gain: How much better two groups fit than one, on the criterion's log scale. Except with
            the criterion 'rate', the simulated p-value is that of the gain.
        low_rate: Cases for each person in the low group, in a whole period.
        high_rate: The same in the high group.
    """

    gain: float | None = None
    low_rate: float | None = None
    high_rate: float | None = None

    def _printed_table(self) -> pd.DataFrame | None:
        return self.table


def dat_rates(
    counts: SeriesLike,
    population: PerPeriod | None = None,
    *,
    criterion: Criterion = "ml",
    method: Method | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> RatesResult:
    """Split periods or areas into low and high risk, and test whether the split is real.

    Counts are taken as a mixture of two Poisson groups (Symons, Grimson and Yuan, as given in Dat
    1982, 5.1). The statistic is the number of high cells. Chance alone often gives a lone one, so
    the p-value is that of the fit's gain over one group, simulated with the same total.

    Args:
        counts: Cases by period; in a table, every area in every period is a cell.
        population: The people at risk in each cell, unless the table of counts has them.
        criterion: Maximum likelihood (Dat's equation 5.6), Bayes (5.9), the likelihood ratio of a
            fitted mixture (5.11), or each cell's rate against the overall rate.

    Example:
        >>> result = dat_rates([5, 6, 30, 4], [1000, 1100, 1200, 1300], seed=1)
        >>> result.statistic, result.periods, result.pvalue
        (1.0, ('3',), 0.001)
    """
    check_choice("criterion", criterion, get_args(Criterion))
    check_method(method, Method)
    plan = MonteCarlo.plan(replicates, seed, workers)
    series = unchecked_series(counts).require_cases()
    people = _people(series, population)
    # In order of content, so that the order of the rows changes nothing.
    order = np.lexsort((series.counts.ravel(), people.ravel()))
    order = order[people.ravel()[order] > 0]
    if len(order) < 2:
        raise InputError(
            f"{series.ledger.source} has only one period with people at risk. Give several."
        )
    cases, at_risk = series.counts.ravel()[order], people.ravel()[order]
    gain, high = _classify(cases, at_risk, criterion)
    if method == "regression":
        figures = _by_regression(high, alternative)
    elif criterion == "rate":
        figures = _by_count(series, cases, at_risk, method, alternative, plan)
    else:
        figures = _by_gain(cases, at_risk, criterion, gain, method, alternative, plan)
    is_high = np.zeros(people.shape, bool)
    is_high.flat[order] = high
    table = _table(series, people, is_high)
    names = tuple(
        " ".join(cell) if len(series) > 1 else cell for cell in table.index[is_high.ravel()]
    )
    finding = verdict(figures["pvalue"], _CLAIMS[alternative])
    if figures["pvalue"] <= SIGNIFICANCE and alternative == "clustering" and names:
        finding += f" High-risk: {listing(names, 8)}."
    low_rate, high_rate = (
        float(cases[side].sum() / at_risk[side].sum()) if side.any() else None
        for side in (~high, high)
    )
    return RatesResult(
        test="dat_rates",
        finding=finding,
        statistic=float(high.sum()),
        **{**figures, "notes": (*series.notes, *figures.get("notes", ()))},
        alternative=alternative,
        table=table,
        periods=names,
        gain=gain,
        low_rate=low_rate,
        high_rate=high_rate,
        settings={"criterion": criterion, **period_settings(series)},
        inputs=(series.ledger,),
        _panels=_panels(series, people, is_high),
        _legend="High-risk group",
        _axis="Area" if len(series.labels) == 1 else "Period",
    )


def _people(series: CountSeries, population: PerPeriod | None) -> Floats:
    if population is not None:
        people = per_cell(population, series, "population") * series.exposure
    elif series.population is None and series.expected is None:
        raise InputError(
            f"{series.ledger.source} has no populations. Give them beside the counts, or in a "
            "column called population."
        )
    else:
        people = series.weights
    check_support(people, series, "population")
    return people


def _rate_cuts(cases: int, people: Floats) -> Ints:
    return np.asarray(np.ceil(cases * people / people.sum() * (1 - 1e-11)), np.int64)


def _fit(cases: Floats, people: Floats, criterion: str) -> tuple[float, Bools]:
    if criterion == "likelihood-ratio":
        gain, beliefs = best_mixture(cases, people)
        return gain, beliefs > 0.5
    return best_split(cases, people, criterion == "bayes")


def _classify(cases: Ints, people: Floats, criterion: str) -> tuple[float | None, Bools]:
    """Return the gain over one group, and the high cells."""
    if criterion == "rate":
        return None, cases >= _rate_cuts(int(cases.sum()), people)
    if criterion != "likelihood-ratio" and len(cases) > _MOST_SPLIT_CELLS:
        raise InputError(
            f"There are {len(cases):,} cells, and the search for the best split is limited to "
            f"{_MOST_SPLIT_CELLS:,}. Use --criterion likelihood-ratio, or a longer --unit."
        )
    gain, side = _fit(cases.astype(np.float64), people, criterion)
    excess = cases[side].sum() - cases.sum() * people[side].sum() / people.sum()
    if abs(excess) < 1e-9 * cases.sum():  # The groups do not differ, or one is empty.
        return gain, np.zeros(len(cases), bool)
    return gain, side if excess > 0 else ~side


def _by_gain(
    cases: Ints,
    people: Floats,
    criterion: str,
    gain: float | None,
    method: str | None,
    alternative: Alternative,
    plan: MonteCarlo,
) -> dict[str, Any]:
    if method == "exact":
        raise InputError("Only --criterion rate has an exact p-value. Leave out --method.")
    tail = tail_of(alternative)

    def simulate(streams: Streams) -> Floats:
        drawn = streams.multinomial(cases.sum(), people).astype(np.float64)
        return np.array([_fit(row, people, criterion)[0] for row in drawn])

    # Gains are differences of large terms; rounding lets equal fits tie.
    gains = np.round(plan.run(simulate, cost=20 * len(cases) ** 2), 6)
    return {
        "pvalue": simulated_pvalue(round(gain or 0.0, 6), gains, tail),
        "method": "montecarlo",
        "replicates": plan.replicates,
        "seed": plan.seed,
        "notes": ("The p-value is that of the gain, not of the number of high cells.",),
    }


def _by_count(
    series: CountSeries,
    cases: Ints,
    people: Floats,
    method: str | None,
    alternative: Alternative,
    plan: MonteCarlo,
) -> dict[str, Any]:
    total, shares = int(cases.sum()), people / people.sum()
    row = Row(
        "", [""] * len(cases), cases, shares, CellCount(total, shares, _rate_cuts(total, people))
    )
    test = RowTest("dat_rates", lambda _: [row], "", clustering="lower")
    result = test.run(replace(series, notes=()), method, alternative, "sum", plan)
    names = "expected variance z pvalue method replicates seed notes warnings _simulated"
    return {name: getattr(result, name) for name in names.split()}


def _by_regression(high: Bools, alternative: Alternative) -> dict[str, Any]:
    (mean, variance), count = regression_moments(len(high), 0.0), float(high.sum())
    warning = (
        "Dat's regression approximation was fitted to counts against their mean, and does not "
        "hold for this split: it often finds clustering in pure chance. Leave out --method."
    )
    return {
        "expected": mean,
        "variance": variance,
        "z": (count - mean) / variance**0.5,
        "pvalue": normal_pvalue(count, mean, variance, tail_of(alternative, clustering="lower")),
        "method": "regression",
        "warnings": (warning,),
    }


def _table(series: CountSeries, people: Floats, is_high: Bools) -> pd.DataFrame:
    observed, at_risk = series.counts.ravel(), people.ravel()
    expected = observed.sum() * at_risk / at_risk.sum()
    index = pd.Index(series.labels, name="period")
    if len(series) > 1:
        index = pd.MultiIndex.from_product([series.ids, series.labels], names=["series", "period"])
    columns = {
        "observed": observed,
        "population": (people / series.exposure).ravel(),
        "expected": expected,
        "ratio": ratios(observed, expected),
        "high": is_high.ravel(),
    }
    return pd.DataFrame(columns, index)


def _panels(series: CountSeries, people: Floats, is_high: Bools) -> tuple[Panel, ...]:
    counts, expected = series.counts, series.counts.sum() * people / people.sum()
    if len(series.labels) == 1:
        return (Panel("", series.ids, counts[:, 0], expected[:, 0], is_high[:, 0], None),)
    rows = np.argsort(-is_high.sum(axis=1), kind="stable")[:MOST_PANELS]
    return tuple(
        Panel(series.ids[i], series.labels, counts[i], expected[i], is_high[i], None) for i in rows
    )
