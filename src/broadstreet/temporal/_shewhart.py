"""Shewhart's chart, as given in Kafadar and others (2004), section 5.7.1."""

import sys
from collections.abc import Sequence
from typing import Literal, TypeAlias, get_args

import numpy as np

from broadstreet._errors import InputError, check_choice, check_whole, flag
from broadstreet.data.series import SeriesLike
from broadstreet.temporal._chart_baseline import Baseline, one_series, watch, without_weighting
from broadstreet.temporal._chart_limits import DEFAULT_RUN_LENGTH, check_run_length, run_length_of
from broadstreet.temporal._chart_result import Chart, ChartResult

Rule: TypeAlias = Literal["exact", "three-sigma"]


def shewhart(
    counts: SeriesLike,
    *,
    baseline: Baseline = None,
    rule: Rule = "exact",
    seasonal: int | None = None,
    run_length: float = DEFAULT_RUN_LENGTH,
    overdispersion: float | None = None,
    history: int | None = None,
    cycle: float | None = None,
    exclude: Sequence[str] = (),
) -> ChartResult:
    """Watch for a sudden jump with a Shewhart chart, which judges each count alone.

    The limit is the least count whose chance of being reached is at most 1 / run length. The
    statistic is the most unusual count, and the p-value allows for having looked at every period.

    Args:
        counts: Counts by period. Several series are added together.
        baseline: The usual count, as one number, one for each period, or 'expected' for that
            column. By default it is estimated from earlier periods, with season, weekday and trend.
        rule: The exact limit, or the baseline plus three standard deviations (λ + 3√λ).
        seasonal: Look back over the whole series instead, with this many periods a year:
            subtract each calendar period's median, and flag what is left if it reaches twice
            the interquartile range (Kafadar and others 2004).
        run_length: The mean number of periods wanted until a false alarm.
        overdispersion: The φ in variance = mean + φ × mean², for negative binomial counts.
            By default 0 with a given baseline, and otherwise estimated.
        history: How many periods at the start serve only to estimate the baseline.
        cycle: The periods in a year, if there are no dates; 0 for no season or trend.
        exclude: Periods, or stretches written FIRST..LAST, to keep out of the baseline.

    Example:
        >>> shewhart([3, 5, 2, 4, 9, 14, 6], baseline=4).alarms
        ('6',)
    """
    check_choice("rule", rule, get_args(Rule))
    risk = 1 / check_run_length(run_length)
    if seasonal is not None:
        changed = {
            "baseline": baseline is not None,
            "rule": rule != "exact",
            "run_length": run_length != DEFAULT_RUN_LENGTH,
            "overdispersion": overdispersion is not None,
            "history": history is not None,
            "cycle": cycle is not None,
            "exclude": len(exclude) > 0,
        }
        if any(changed.values()):
            raise InputError(
                f"--seasonal has its own baseline and limit, so it cannot go with "
                f"{flag(max(changed, key=changed.__getitem__))}. Leave out one of the two."
            )
        return _seasonal_medians(counts, check_whole("seasonal", seasonal, 2))

    watched = watch(counts, baseline, overdispersion, history, cycle, exclude)
    usual, path = watched.usual, watched.counts
    if rule == "exact":
        limits = alarming = usual.limit(risk)
    else:
        limits = usual.mean + 3 * np.sqrt(usual.variance)
        alarming = np.floor(limits) + 1
    alarms, achieved = path >= alarming, run_length_of(usual.at_least(alarming))
    pvalues = np.maximum(usual.at_least(path), sys.float_info.min)
    as_rare = usual.at_least(usual.limit(min(pvalues.min() * (1 + 1e-9), 1.0)))
    # Where no count is rare at all, every series does as well.
    overall = (
        1.0 if pvalues.min() == 1 else -np.expm1(np.log1p(-np.minimum(as_rare, 1 - 1e-16)).sum())
    )
    warnings = watched.misfits(alarms)
    if achieved < 0.9 * DEFAULT_RUN_LENGTH and rule != "exact":
        warnings.append(
            "Three standard deviations is a poor approximation for counts like these: it gives a "
            f"false alarm every {achieved:,.0f} periods. Use --rule exact."
        )
    chart = Chart(watched.series, usual.mean, path, limits, alarms, ~alarms, {"pvalue": pvalues})
    wanted = {"run_length": run_length} if rule == "exact" else {}
    return ChartResult(
        test="shewhart",
        statistic=float(path[pvalues.argmin()]),
        pvalue=float(overall),
        method="forecast" if baseline is None else "exact",
        alternative="clustering",
        warnings=tuple(warnings),
        notes=watched.notes,
        settings={**watched.settings, "rule": rule, **wanted},
        **chart.fields(achieved),
    )


def _seasonal_medians(counts: SeriesLike, cycle: int) -> ChartResult:
    series, notes = one_series(counts)
    whole = series.completeness > 1 - 1e-9
    if whole.sum() < 3 * cycle:
        raise InputError(
            f"{series.ledger.source}: --seasonal {cycle} needs three years, or {3 * cycle:,} whole "
            f"periods, and there are {whole.sum():,}. Leave it out, or give more periods."
        )
    path, season = series.counts[0].astype(np.float64), np.arange(len(whole)) % cycle
    medians = np.array([np.median(path[whole & (season == place)]) for place in range(cycle)])
    expected = medians[season] * series.completeness
    excess = path - expected
    margin = 2 * float(np.ptp(np.quantile(excess[whole], [0.25, 0.75])))
    if margin == 0:
        raise InputError(
            f"{series.ledger.source}: most counts equal their season's median, so there is no "
            "spread to set a limit by. Leave out --seasonal, or choose a longer --unit."
        )
    alarms = excess >= margin
    chart = Chart(series, expected, path, expected + margin, alarms, ~alarms, {})
    notes.append(
        f"The limit is each season's median plus {margin:g}. It rests on later periods too, and "
        "promises no rate of false alarms; for monitoring, leave out --seasonal."
    )
    return ChartResult(
        test="shewhart",
        statistic=float(excess.max()),
        notes=tuple(without_weighting(notes)),
        settings={"seasonal": cycle},
        **chart.fields(None),
    )
