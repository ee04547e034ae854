"""Levin and Kline's cumulative sum, as given in Kafadar and others (2004), section 5.7."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from broadstreet._errors import check_between
from broadstreet._types import Floats
from broadstreet.data.series import SeriesLike
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.temporal._chart_baseline import Baseline, Watch, watch
from broadstreet.temporal._chart_counts import UsualCounts
from broadstreet.temporal._chart_kernels import TIE, follow
from broadstreet.temporal._chart_limits import (
    DEFAULT_RUN_LENGTH,
    SteadyCusum,
    changing_limits,
    check_run_length,
    never,
)
from broadstreet.temporal._chart_result import Chart, ChartResult, rank_against_peaks


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CusumResult(ChartResult):
    """A CUSUM chart. The statistic and the excursions are those of the sum that is never reset.

    Attributes:
        reference: The count above which the sum grows, in the last period.
        excursions: A row for each stretch above zero, highest first: its `start`, `peak` and
            `end` periods, its `height`, the `observed` and `expected` cases from start to peak,
            and the `pvalue` of that height anywhere in the series.
    """

    reference: float
    excursions: pd.DataFrame

    def _printed_table(self) -> pd.DataFrame | None:
        return self.excursions


def cusum(
    counts: SeriesLike,
    *,
    baseline: Baseline = None,
    ratio: float = 1.5,
    limit: float | None = None,
    reset: bool = False,
    run_length: float = DEFAULT_RUN_LENGTH,
    overdispersion: float | None = None,
    history: int | None = None,
    cycle: float | None = None,
    exclude: Sequence[str] = (),
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> CusumResult:
    """Watch for a sustained rise with a cumulative sum (CUSUM) chart.

    With baseline λ, the reference is r = λ(ratio − 1) / ln(ratio), and W = max(0, W + count − r).
    W at or above the limit is an alarm. The statistic is the highest W, ranked among simulated
    ordinary series (Levin and Kline, as given in Kafadar and others 2004).

    Args:
        counts: Counts by period. Several series are added together.
        baseline: The usual count, as one number, one for each period, or 'expected' for that
            column. By default it is estimated from earlier periods, with season, weekday and trend.
        ratio: The rise to look for, as a multiple of the baseline.
        limit: A fixed limit for W, in place of the one that --run-length gives.
        reset: Start again from zero after each alarm.
        run_length: The mean number of periods wanted until a false alarm.
        overdispersion: The φ in variance = mean + φ × mean², for negative binomial counts.
            By default 0 with a given baseline, and otherwise estimated.
        history: How many periods at the start serve only to estimate the baseline.
        cycle: The periods in a year, if there are no dates; 0 for no season or trend.
        exclude: Periods, or stretches written FIRST..LAST, to keep out of the baseline.

    Example:
        >>> cusum([3, 5, 2, 4, 9, 11, 12], baseline=4, ratio=2, seed=1).alarms
        ('6', '7')
    """
    ratio = check_between("ratio", ratio, 1.01, 1000)
    plan = MonteCarlo.plan(replicates, seed, workers)
    watched = watch(counts, baseline, overdispersion, history, cycle, exclude)
    usual = watched.usual
    reference = usual.mean * (ratio - 1) / math.log(ratio)
    limits, achieved = _limits(usual, reference, limit, check_run_length(run_length))

    def sums(rows: Floats, restart_at: Floats | None = None) -> Floats:
        restart_at = never(len(limits)) if restart_at is None else restart_at
        return follow(rows - reference, 1.0, np.zeros(len(limits)), restart_at)

    heights, pvalues, peaks = rank_against_peaks(watched.counts, usual, sums, plan)
    path = sums(watched.counts[None], limits)[0] if reset else heights
    alarms = path >= limits * (1 - TIE)
    at_rest = (path == 0) | (alarms & reset)
    chart = Chart(
        watched.series, usual.mean, path, limits, alarms, at_rest, {"adjusted_pvalue": pvalues}
    )
    wanted = {"run_length": run_length} if limit is None else {"limit": limit}
    return CusumResult(
        test="cusum",
        statistic=float(heights.max()),
        pvalue=float(pvalues.min()),
        method="montecarlo",
        alternative="clustering",
        **plan.record(peaks),
        reference=float(reference[-1]),
        excursions=_excursions(watched, heights, pvalues),
        warnings=tuple(watched.misfits(alarms & (watched.counts > reference))),
        notes=watched.notes,
        settings={**watched.settings, "ratio": ratio, "reset": reset, **wanted},
        **chart.fields(achieved),
    )


def _limits(
    usual: UsualCounts, reference: Floats, limit: float | None, run_length: float
) -> tuple[Floats, float | None]:
    """Return each period's limit, and the run length that they give if it is known."""
    if limit is not None:
        limit = check_between("limit", limit, 0, math.inf)
    if not usual.is_constant:
        if limit is None:
            return changing_limits(usual, run_length, reference=reference)
        return np.full(len(reference), limit), None
    steady = SteadyCusum(usual, float(reference[0]))
    limit = steady.limit(run_length) if limit is None else limit
    return np.full(len(reference), limit), steady.run_length(limit)


def _excursions(watched: Watch, heights: Floats, pvalues: Floats) -> pd.DataFrame:
    labels, counts = watched.series.labels[watched.first :], watched.counts
    edges = np.flatnonzero(np.diff(heights > 0, prepend=False, append=False))
    rows = []
    for start, stop in sorted(edges.reshape(-1, 2), key=lambda e: -heights[e[0] : e[1]].max()):
        peak = start + int(heights[start:stop].argmax())
        rise = slice(start, peak + 1)
        cases = (int(counts[rise].sum()), watched.usual.mean[rise].sum())
        periods = (labels[start], labels[peak], labels[stop - 1])
        rows.append((*periods, heights[peak], *cases, pvalues[peak]))
    columns = ["start", "peak", "end", "height", "observed", "expected", "pvalue"]
    index = pd.RangeIndex(1, len(rows) + 1, name="excursion")
    return pd.DataFrame(rows, columns=columns, index=index)
