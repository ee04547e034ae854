"""The series that a chart watches, and its baseline: given, or forecast from earlier periods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from broadstreet._errors import InputError, check_between, check_whole, counted, suggestion
from broadstreet._types import Bools, Floats
from broadstreet.data.clock import DAYS_PER_UNIT
from broadstreet.data.series import CountSeries, SeriesLike, as_series, number_grid
from broadstreet.temporal._chart_counts import UsualCounts
from broadstreet.temporal._chart_forecast import Calendar, forecast

Baseline: TypeAlias = float | Sequence[float] | Literal["expected"] | None

_LEAST_HISTORY = 4
_LEAST_MEAN = 1e-6
_MOST_IN_A_PERIOD = 10_000_000  # simulating a count takes longer the larger it is
_MOST_OVERDISPERSION = 100


@dataclass(frozen=True)
class Watch:
    """One series, and what is usual for each of its periods from `first` on."""

    series: CountSeries
    first: int
    usual: UsualCounts
    excluded: Bools
    settings: dict[str, Any]
    notes: tuple[str, ...]

    @property
    def counts(self) -> Floats:
        return self.series.counts[0, self.first :].astype(np.float64)

    def misfits(self, alarms: Bools) -> list[str]:
        """Warn if the periods without an alarm vary more, or drift more, than the baseline."""
        quiet = ~self.excluded[self.first :] & (~alarms | (alarms.mean() > 0.5))
        if quiet.sum() < 8:
            return []
        mean, variance = self.usual.mean[quiet], self.usual.variance[quiet]
        errors = self.counts[quiet] - mean
        scores = errors / np.sqrt(variance)
        warnings = []
        spread = math.sqrt(np.sum(2 + 6 * self.usual.overdispersion[quiet] + 1 / variance))
        if self.settings["overdispersion"] is not None and np.sum(scores**2 - 1) > 3 * spread:
            model = "negative binomial" if self.settings["overdispersion"] else "Poisson"
            estimate = self._overdispersion(4 * math.sqrt(np.mean(scores**2)))
            warnings.append(
                f"The {model} baseline does not fit: even without the alarms, the counts vary "
                f"{np.mean(scores**2):.1f} times as much as it allows, so false alarms will be "
                f"more frequent than stated. Try --overdispersion {estimate:.2g}, or leave out "
                "--baseline and --overdispersion to have both estimated."
            )
        correlation = float(scores[1:] @ scores[:-1]) / max(float(scores @ scores), 1e-12)
        if correlation > max(0.15, 3.5 / math.sqrt(len(scores))):
            warnings.append(
                "The counts stay above or below the baseline for several periods at a time "
                f"(correlation {correlation:.2f}). Unless outbreaks explain that, the baseline "
                "misses a pattern, and false alarms will be more frequent than stated."
            )
        return warnings

    def _overdispersion(self, most: float) -> float:
        """Estimate it from all periods, with errors cut at `most` deviations to tame outbreaks."""
        mean, bound = self.usual.mean, most * np.sqrt(self.usual.variance)
        errors = np.clip(self.counts - mean, -bound, bound)
        return max(float(np.sum(errors**2 - mean) / np.sum(mean**2)), 0.01)


def watch(
    counts: SeriesLike,
    baseline: Baseline,
    overdispersion: float | None,
    history: int | None,
    cycle: float | None,
    exclude: Sequence[str],
) -> Watch:
    """Check the options that the charts share, and find the baseline."""
    series, notes = one_series(counts, allow_zeros=baseline is not None)
    if overdispersion is not None and overdispersion != 0:
        check_between("overdispersion", overdispersion, 0, _MOST_OVERDISPERSION)
    excluded = excluded_periods(series, exclude)
    if baseline is None:
        return _estimated(series, overdispersion, history, cycle, excluded, notes)
    if history is not None or cycle is not None or excluded.any():
        raise InputError(
            "--history, --cycle and --exclude say how to estimate a baseline, but --baseline "
            "gives one. Leave out one or the other."
        )
    means = _given_means(baseline, series)
    usual = UsualCounts(means, np.full(len(means), float(overdispersion or 0)))
    settings = {
        "baseline": baseline if isinstance(baseline, Real) else "given for each period",
        "overdispersion": overdispersion or 0.0,
    }
    return Watch(series, 0, usual, excluded, settings, tuple(without_weighting(notes)))


def one_series(counts: SeriesLike, *, allow_zeros: bool = False) -> tuple[CountSeries, list[str]]:
    """Return the total of the series given, and notes on how it was made."""
    series = as_series(counts, allow_zeros=allow_zeros)
    added = [f"The chart is of the total of the {len(series):,} series."] * (len(series) > 1)
    series = series.total()
    if series.counts.max() > _MOST_IN_A_PERIOD:
        raise InputError(
            f"{series.ledger.source}: {series.cell_name(0, int(series.counts.argmax()))} has "
            f"{series.counts.max():,} cases, and a chart takes at most {_MOST_IN_A_PERIOD:,}. "
            "Check that these are cases, not populations, or choose a shorter --unit."
        )
    return series, [*series.notes, *added]


def without_weighting(notes: list[str]) -> list[str]:
    """Drop the note that months are weighted by their days, for a baseline that ignores them."""
    return [note for note in notes if "weighted by their number" not in note]


def periods_a_year(series: CountSeries, cycle: float | None) -> float:
    """Return --cycle, or else what the dates imply; 0 if there are none."""
    if cycle is not None:
        return 0.0 if cycle == 0 else check_between("cycle", cycle, 0.999, 10_000)
    if series.periods is None or not series.periods.clock.dated:
        return 0.0
    return DAYS_PER_UNIT["year"] / series.periods.nominal_length


def exposure_of(series: CountSeries) -> Floats:
    """Return each period's length times its population or expected count, on any scale."""
    weights = series.weights[0]
    if not (weights > 0).all():
        raise InputError(
            f"{series.ledger.source}: {series.cell_name(0, int(np.argmin(weights > 0)))} has a "
            "population or expected count of zero, so it has no baseline. Leave that period out."
        )
    return np.asarray(weights / weights[0])


def excluded_periods(series: CountSeries, exclude: Sequence[str]) -> Bools:
    """Mark the periods named, singly or as FIRST..LAST."""
    excluded = np.zeros(len(series.labels), dtype=bool)
    for item in [exclude] if isinstance(exclude, str | Real) else exclude:
        ends = [name.strip() for name in str(item).split("..", 1)]
        for name in ends:
            if name not in series.labels:
                raise InputError(
                    f"--exclude names '{name}', which is not a period. They run from "
                    f"{series.labels[0]} to {series.labels[-1]}; write a stretch as FIRST..LAST."
                    + suggestion(name, series.labels)
                )
        positions = [series.labels.index(name) for name in ends]
        excluded[min(positions) : max(positions) + 1] = True
    return excluded


def _given_means(baseline: Baseline, series: CountSeries) -> Floats:
    if isinstance(baseline, str):
        if baseline != "expected" or series.expected is None:
            raise InputError(
                f"--baseline cannot be '{baseline}' here. Give the usual number of cases in a "
                "period, or 'expected' if the table has a column of expected counts."
            )
        return _given_means(series.expected[0].tolist(), series)
    means, periods = number_grid(baseline, "--baseline").ravel(), len(series.labels)
    if len(means) not in (1, periods):
        raise InputError(
            f"--baseline has {len(means):,} values, but there are {periods:,} periods. "
            "Give one number, or one for each period."
        )
    bad = ~((means >= _LEAST_MEAN) & (means <= _MOST_IN_A_PERIOD))
    if bad.any():
        where = f" for {series.cell_name(0, int(bad.argmax()))}" if len(means) > 1 else ""
        raise InputError(
            f"--baseline is {means[bad][0]:g}{where}. Give the usual number of cases in a period, "
            f"from {_LEAST_MEAN:f} to {_MOST_IN_A_PERIOD:,}."
        )
    return means * series.completeness if len(means) == 1 else means


def _estimated(
    series: CountSeries,
    overdispersion: float | None,
    history: int | None,
    cycle: float | None,
    excluded: Bools,
    notes: list[str],
) -> Watch:
    calendar = Calendar(periods_a_year(series, cycle))
    if history is None:
        history = _default_history(calendar)
    history = check_whole("history", history, _LEAST_HISTORY)
    usable = np.flatnonzero(~excluded[:-1])
    if len(usable) < history:
        raise InputError(
            f"{series.ledger.source}: estimating a baseline takes {history:,} earlier periods, and "
            f"there are only {len(usable):,}{' that are not excluded' * bool(excluded.any())}. "
            "Give the usual count with --baseline, or give more periods, or lower --history."
        )
    first = int(usable[history - 1]) + 1
    counts = series.counts[0].astype(np.float64)
    usual = forecast(counts, exposure_of(series), ~excluded, calendar, first, overdispersion)
    notes.append(
        "Each period's baseline is estimated from earlier periods only"
        + (f", allowing for: {calendar.describe()}. " if calendar.cycle else ". ")
        + f"The first {counted(first, 'period')} serve as history and are not judged."
    )
    if series.expected is not None:
        notes.append(
            "The expected counts give the baseline its shape, but not its level. "
            "To use them as they stand, add --baseline expected."
        )
    if not calendar.cycle and cycle is None:
        notes.append(
            "With no dates, seasons are not allowed for; --cycle gives the periods a year."
        )
    elif calendar.waves and first < calendar.cycle:
        notes.append("Until a year has passed, a slow rise cannot be told from the season.")
    settings = {
        "baseline": "estimated",
        "overdispersion": overdispersion,
        "history": history,
        "cycle": calendar.cycle,
        "exclude": [series.labels[period] for period in np.flatnonzero(excluded)],
    }
    return Watch(series, first, usual, excluded, settings, tuple(notes))


def _default_history(calendar: Calendar) -> int:
    """Eight weeks of days, half a year of weeks, a year of months, and otherwise eight periods."""
    if calendar.has_weekdays:
        return 56
    return 26 if calendar.cycle > 50 else 12 if calendar.cycle > 11 else 8
