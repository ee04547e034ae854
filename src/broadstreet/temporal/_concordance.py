"""Ingram's (1983) test of whether two series rise and fall together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_whole, counted, listing
from broadstreet.data.series import CountSeries, SeriesLike, as_series
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import Alternative, tail_of
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE, verdict
from broadstreet.temporal._concordance_pairs import JOINT_LEVEL, Method, Pairs
from broadstreet.temporal._concordance_rows import Rows, position_of
from broadstreet.temporal._nulls import weighted_series

_CLAIMS = {
    "clustering": "rise and fall together",
    "dispersion": "move in opposite directions",
    "two-sided": "move together or in opposite directions",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConcordanceResult(Result):
    """Two series compared. `table` has each period's two counts, `a` and `b`, and their `product`.

    Attributes:
        series: The names of the two series.
        z: The statistic in standard units. It is not normally distributed.
        concordant: Whether p ≤ 0.0025, Ingram's bar for both concordance and clustering at 5%.
            None unless the alternative is clustering.
    """

    series: tuple[str, str]
    z: float
    concordant: bool | None


def concordance(
    a: SeriesLike,
    b: SeriesLike | None = None,
    *,
    pair: Sequence[str] | None = None,
    lag: int = 0,
    expected: PerPeriod | None = None,
    method: Method | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> ConcordanceResult:
    """Test whether two series have their clusters in the same periods.

    The statistic is X = Σ a_j b_j. Under the null, each series' cases fall in the periods at
    random and independently of the other's (Ingram 1983).

    Args:
        a: The first series, or a table that holds both.
        b: The second series.
        pair: The names of the two series to take from a larger table.
        lag: How many periods the second series runs behind the first. The ends that then do
            not overlap are left out.
        expected: Numbers in proportion to each period's expected cases, such as populations.

    Example:
        >>> round(concordance([11, 1, 1, 1, 1], [4, 3, 3, 3, 2]).pvalue, 4)
        0.0557
    """
    tail, plan = tail_of(alternative), MonteCarlo.plan(replicates, seed, workers)
    given = [as_series(a, name="a"), *([] if b is None else [as_series(b, name="b")])]
    series = weighted_series(_both(given, pair), expected)
    rows, labels = _overlap(series, lag)
    pairs = Pairs(rows, np.array([0]), np.array([1]))
    outcome = pairs.test(method, tail, plan)
    pvalue, simulated = float(outcome.pvalues[0]), outcome.simulated
    concordant = pvalue <= JOINT_LEVEL if alternative == "clustering" else None
    first, second = series.ids
    later = f", with {second} {counted(abs(lag), 'period')} {'later' if lag > 0 else 'earlier'}"
    finding = verdict(
        pvalue, f"series {first} and {second} {_CLAIMS[alternative]}{later * bool(lag)}"
    )
    if concordant is not None and pvalue <= SIGNIFICANCE:
        finding += (
            f" That {'meets' if concordant else 'falls short of'} Ingram's bar for both "
            f"concordance and clustering (p ≤ {JOINT_LEVEL})."
        )
    products = rows.counts.prod(axis=0, dtype=np.float64)
    columns = {"a": rows.counts[0], "b": rows.counts[1], "product": products}
    return ConcordanceResult(
        test="concordance",
        finding=finding,
        statistic=float(pairs.observed[0]),
        expected=float(pairs.mean[0]),
        variance=float(pairs.variance[0]),
        pvalue=pvalue,
        method=outcome.method,
        alternative=alternative,
        **plan.record(None if simulated is None else simulated[:, 0]),
        table=pd.DataFrame(columns, index=pd.Index(labels, name="period")),
        series=(first, second),
        z=float(pairs.z[0]),
        concordant=concordant,
        warnings=(*outcome.warnings, *pairs.dominated(outcome.pvalues)),
        notes=(*series.notes, *outcome.notes),
        settings={"lag": lag},
        inputs=tuple(one.ledger for one in given),
    )


def _both(given: list[CountSeries], pair: Sequence[str] | None) -> CountSeries:
    """Return the two series as one table."""
    table = given[0] if len(given) == 1 else _side_by_side(*given)
    if pair is not None:
        if isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"--pair must name two different series, not {pair!r}.")
        table = table.take([position_of(name, table.ids, "--pair") for name in pair])
    if len(table) == 1:
        raise InputError(
            f"{table.ledger.source} holds one series, and concordance compares two. "
            "Give a second, or a table with a row for each."
        )
    if len(table) > 2:
        raise InputError(
            f"{table.ledger.source} holds {len(table):,} series ({listing(table.ids)}), and "
            "concordance compares two. Name them with --pair, or use concordance-matrix for all."
        )
    return table


def _side_by_side(a: CountSeries, b: CountSeries) -> CountSeries:
    for one in (a, b):
        if len(one) > 1:
            raise InputError(
                f"{one.ledger.source} holds {len(one):,} series. Give two single series, "
                "or one table and --pair."
            )
    numbered = tuple(map(str, range(1, len(a.labels) + 1)))
    if len(a.labels) != len(b.labels):
        raise InputError(
            f"The two series are of unequal length: {a.ledger.source} has {len(a.labels):,} "
            f"periods and {b.ledger.source} has {len(b.labels):,}. Give both the same periods, "
            "with 0 where there was no case; for line lists, set --start, --end and --unit."
        )
    if a.labels != b.labels and numbered not in (a.labels, b.labels):
        ours, theirs = next((x, y) for x, y in zip(a.labels, b.labels, strict=True) if x != y)
        raise InputError(
            f"The two series cover different periods: {a.ledger.source} has {ours} where "
            f"{b.ledger.source} has {theirs}. Give both the same periods, in the same order."
        )
    ids = (a.ids[0], b.ids[0]) if a.ids != b.ids else (a.ledger.source, b.ledger.source)
    return replace(
        b if a.labels == numbered else a,
        counts=np.vstack([a.counts, b.counts]),
        ids=ids if ids[0] != ids[1] else ("a", "b"),
        expected=np.vstack([a.weights, b.weights]),
        population=None,
        notes=tuple(dict.fromkeys(a.notes + b.notes)),
    )


def _overlap(series: CountSeries, lag: int) -> tuple[Rows, tuple[str, ...]]:
    """Shift the second series back by `lag`, and return the periods of the first that remain."""
    periods = len(series.labels)
    lag = check_whole("lag", lag, 2 - periods, periods - 2)
    kept = np.arange(periods - abs(lag)) + np.array([[max(-lag, 0)], [max(lag, 0)]])
    counts = np.take_along_axis(series.counts, kept, axis=1)
    weights = np.take_along_axis(series.weights, kept, axis=1)
    for name, row in zip(series.ids, counts, strict=True):
        if not row.any():
            where = f" in the periods that overlap at --lag {lag}" if lag else ""
            raise InputError(
                f"{series.ledger.source}: every count of series {name} is zero{where}, so there "
                "is nothing to compare. Check the counts, or choose another series."
            )
    return Rows.of(counts, weights, series.ids), tuple(series.labels[j] for j in kept[0])
