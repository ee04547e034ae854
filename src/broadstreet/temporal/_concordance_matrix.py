"""Ingram's (1983) test on every pair of series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from broadstreet._errors import counted, listing
from broadstreet._types import Floats
from broadstreet.data.limits import check_memory
from broadstreet.data.series import CountSeries, SeriesLike
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import holm, pvalues_among
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE, verdict
from broadstreet.temporal._concordance_pairs import JOINT_LEVEL, Method, Outcome, Pairs
from broadstreet.temporal._concordance_rows import position_of, rows_with_cases
from broadstreet.temporal._nulls import weighted_series


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConcordanceMatrixResult(Result):
    """Pairs of series compared. The statistic is the highest z, and p the least adjusted p-value.

    `table` has a row for each pair, strongest first: `statistic` (X), `expected`, `z`, `pvalue`,
    `adjusted_pvalue`, and `concordant`, which is Ingram's bar of an unadjusted p ≤ 0.0025.

    Attributes:
        linked: The pairs whose adjusted p-value is at most 0.05.
    """

    linked: tuple[tuple[str, str], ...]
    _series: CountSeries


def concordance_matrix(
    table: SeriesLike,
    *,
    against: str | None = None,
    expected: PerPeriod | None = None,
    method: Method | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> ConcordanceMatrixResult:
    """Find which pairs of series have their clusters in the same periods.

    Each pair gets Ingram's (1983) test of X = Σ a_j b_j. The p-values are adjusted for the number
    of pairs: by Holm's method, or when simulated, against each replicate's strongest pair.

    Args:
        table: Counts with a row for each area and a column for each period.
        against: Compare only this series with each of the others.
        expected: Numbers in proportion to each period's expected cases, such as populations.

    Example:
        >>> concordance_matrix({"A": [9, 1, 1, 0], "B": [8, 0, 2, 1], "C": [2, 3, 2, 3]}).linked
        (('A', 'B'),)
    """
    plan = MonteCarlo.plan(replicates, seed, workers)
    series = weighted_series(table, expected)
    rows, notes = rows_with_cases(series)
    size = len(rows.ids)
    check_memory(200.0 * size**2, f"The pairs of {size:,} series", "Use concordance-pooled.")
    if against is None:
        first, second = np.triu_indices(size, 1)
    else:
        focus = position_of(against, rows.ids, "--against")
        first, second = np.full(size - 1, focus), np.delete(np.arange(size), focus)
    pairs = Pairs(rows, first, second)
    outcome = pairs.test(method, "upper", plan)
    frame = _table(pairs, outcome)
    linked = tuple(frame.index[frame["adjusted_pvalue"] <= SIGNIFICANCE])
    pvalue, simulated = float(frame["adjusted_pvalue"].min()), outcome.simulated is not None
    finding = verdict(pvalue, "some of the series rise and fall together")
    if linked:
        names = listing((f"{a} with {b}" for a, b in linked), 3)
        finding += f" Of {counted(len(frame), 'pair')}, {len(linked):,} linked: {names}."
    noticed = np.where(outcome.pvalues <= JOINT_LEVEL, outcome.pvalues, 1.0)
    return ConcordanceMatrixResult(
        test="concordance_matrix",
        finding=finding,
        statistic=float(pairs.z.max()),
        pvalue=pvalue,
        method=outcome.method,
        alternative="clustering",
        replicates=plan.replicates if simulated else None,
        seed=plan.seed if simulated else None,
        table=frame,
        linked=linked,
        warnings=(*outcome.warnings, *pairs.dominated(noticed)),
        notes=(*notes, *outcome.notes),
        settings={"against": against},
        inputs=(series.ledger,),
        _series=series,
    )


def _table(pairs: Pairs, outcome: Outcome) -> pd.DataFrame:
    ids = np.array(pairs.rows.ids, dtype=object)
    columns = {
        "statistic": pairs.observed,
        "expected": pairs.mean,
        "z": pairs.z,
        "pvalue": outcome.pvalues,
        "adjusted_pvalue": _adjusted(pairs, outcome),
        "concordant": outcome.pvalues <= JOINT_LEVEL,
    }
    order = np.lexsort((-pairs.z, outcome.pvalues, columns["adjusted_pvalue"]))
    index = pd.MultiIndex.from_arrays([ids[pairs.first], ids[pairs.second]], names=["a", "b"])
    return pd.DataFrame(columns, index=index).iloc[order]


def _adjusted(pairs: Pairs, outcome: Outcome) -> Floats:
    """Ranking against the strongest pair keeps its power however many pairs there are."""
    if outcome.simulated is None:
        return holm(outcome.pvalues)

    def strength(x: Floats) -> Floats:
        # A signed root of the deviance; by z, pairs with a case or two would outrank all others.
        deviance = 2 * special.kl_div(x, pairs.mean) * pairs.mean
        return np.asarray(np.sign(x - pairs.mean) * np.sqrt(np.abs(deviance)) / pairs.deviation)

    return pvalues_among(strength(pairs.observed), strength(outcome.simulated).max(axis=1))
