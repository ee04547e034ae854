"""The exponentially weighted moving average chart."""

from collections.abc import Sequence

import numpy as np

from broadstreet._errors import check_between
from broadstreet._types import Floats
from broadstreet.data.series import SeriesLike
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.temporal._chart_baseline import Baseline, watch
from broadstreet.temporal._chart_kernels import TIE, follow
from broadstreet.temporal._chart_limits import (
    DEFAULT_RUN_LENGTH,
    changing_limits,
    check_run_length,
    never,
)
from broadstreet.temporal._chart_result import Chart, ChartResult, rank_against_peaks


def ewma(
    counts: SeriesLike,
    *,
    baseline: Baseline = None,
    weight: float = 0.2,
    reset: bool = False,
    run_length: float = DEFAULT_RUN_LENGTH,
    overdispersion: float | None = None,
    history: int | None = None,
    cycle: float | None = None,
    exclude: Sequence[str] = (),
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> ChartResult:
    """Watch for a gradual rise with an exponentially weighted moving average (EWMA) chart.

    The path is z = weight × count + (1 − weight) × z, starting from the baseline. Each period's
    limit holds the chance of a first false alarm to 1 / run length. The statistic is the highest
    z in standard units, ranked among simulated ordinary series.

    Args:
        counts: Counts by period. Several series are added together.
        baseline: The usual count, as one number, one for each period, or 'expected' for that
            column. By default it is estimated from earlier periods, with season, weekday and trend.
        weight: The share of the average that the newest count makes up.
        reset: Start again from the baseline after each alarm.
        run_length: The mean number of periods wanted until a false alarm.
        overdispersion: The φ in variance = mean + φ × mean², for negative binomial counts.
            By default 0 with a given baseline, and otherwise estimated.
        history: How many periods at the start serve only to estimate the baseline.
        cycle: The periods in a year, if there are no dates; 0 for no season or trend.
        exclude: Periods, or stretches written FIRST..LAST, to keep out of the baseline.

    Example:
        >>> ewma([3, 5, 2, 4, 9, 11, 12], baseline=4, seed=1).alarms
        ('6', '7')
    """
    weight = check_between("weight", weight, 0, 1)
    plan = MonteCarlo.plan(replicates, seed, workers)
    watched = watch(counts, baseline, overdispersion, history, cycle, exclude)
    usual, keep = watched.usual, 1 - weight
    start, no_limits = float(usual.mean[0]), never(len(usual.mean))
    limits, achieved = changing_limits(
        usual, check_run_length(run_length), keep=keep, weight=weight, start=start
    )

    def averages(rows: Floats) -> Floats:
        return follow(weight * rows, keep, np.full(len(limits), start), no_limits)

    centre = averages(usual.mean[None])[0]
    # Where cases are so rare that any one is an alarm, a path at rest must still not be one.
    limits = np.maximum(limits, centre * (1 + 1e-6))
    variance = follow(weight**2 * usual.variance[None], keep**2, np.zeros(len(limits)), no_limits)
    heights, pvalues, peaks = rank_against_peaks(
        watched.counts, usual, lambda rows: (averages(rows) - centre) / np.sqrt(variance), plan
    )
    path = follow(weight * watched.counts[None], keep, centre, limits if reset else no_limits)[0]
    alarms = path >= limits * (1 - TIE)
    at_rest = (path <= centre) | (alarms & reset)
    chart = Chart(
        watched.series, usual.mean, path, limits, alarms, at_rest, {"adjusted_pvalue": pvalues}
    )
    return ChartResult(
        test="ewma",
        statistic=float(heights.max()),
        pvalue=float(pvalues.min()),
        method="montecarlo",
        alternative="clustering",
        **plan.record(peaks),
        warnings=tuple(watched.misfits(alarms & (watched.counts > usual.mean))),
        notes=watched.notes,
        settings={**watched.settings, "weight": weight, "reset": reset, "run_length": run_length},
        **chart.fields(achieved),
    )
