"""What the monitoring charts return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import counted, listing
from broadstreet._types import Bools, Floats
from broadstreet.data.series import CountSeries
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.pvalues import pvalues_among
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE
from broadstreet.temporal._chart_counts import UsualCounts

_TWO_QUESTIONS = (
    "An alarm judges one period as it arrives. The p-value is larger because it asks whether an "
    "ordinary series of this length would go as high in any period."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChartResult(Result):
    """A monitoring chart.

    `table` has a row for each period: `observed`, `expected`, the chart's `path` and `limit`,
    `alarm`, and `new_alarm`, which marks the first alarm of each rise. Periods that serve only as
    history have no limit. Where present, `pvalue` is for that period alone, and `adjusted_pvalue`
    is the chance that an ordinary series goes as high in any period.

    Attributes:
        alarms: The periods in which the path reached the limit.
        latest_alarm: Whether the last period is one of them.
        limit: The limit in the last period.
        run_length: The mean number of periods until a false alarm, where it is known.
    """

    table: pd.DataFrame
    alarms: tuple[str, ...]
    latest_alarm: bool
    limit: float
    run_length: float | None
    _series: CountSeries

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alarms and self.pvalue is not None and self.pvalue > SIGNIFICANCE:
            object.__setattr__(self, "notes", tuple(dict.fromkeys([*self.notes, _TWO_QUESTIONS])))

    def _printed_table(self) -> pd.DataFrame | None:
        """The alarms, latest first."""
        return self.table[self.table["alarm"]].drop(columns="alarm").iloc[::-1]


@dataclass(frozen=True)
class Chart:
    """A chart's columns, for the periods of `series` that it judges, which are the last ones."""

    series: CountSeries
    expected: Floats
    path: Floats
    limits: Floats
    alarms: Bools
    at_rest: Bools  # where a rise is over, so that the next alarm is a new one
    pvalues: Mapping[str, Floats]

    def fields(self, run_length: float | None) -> dict[str, Any]:
        """Return the fields of a `ChartResult` that follow from the columns."""
        return {
            "finding": self._finding(run_length),
            "table": self._table(),
            "alarms": self._alarm_labels(),
            "latest_alarm": bool(self.alarms[-1]),
            "limit": float(self.limits[-1]),
            "run_length": run_length,
            "inputs": (self.series.ledger,),
            "_series": self.series,
        }

    def _table(self) -> pd.DataFrame:
        unjudged = len(self.series.labels) - len(self.path)
        numbers = {"expected": self.expected, "path": self.path, "limit": self.limits}
        flags = {"alarm": self.alarms, "new_alarm": self._new_alarms()}
        columns = {"observed": self.series.counts[0]}
        for group, blank in ((numbers, np.nan), (flags, False), (self.pvalues, np.nan)):
            for name, values in group.items():
                columns[name] = np.concatenate([np.full(unjudged, blank), values])
        return pd.DataFrame(columns, index=pd.Index(self.series.labels, name="period"))

    def _alarm_labels(self) -> tuple[str, ...]:
        labels = self.series.labels[-len(self.path) :]
        return tuple(labels[period] for period in np.flatnonzero(self.alarms))

    def _finding(self, run_length: float | None) -> str:
        labels, judged = self._alarm_labels(), counted(len(self.path), "period")
        if not labels:
            return f"No alarm in {judged}, up to {self.series.labels[-1]}."
        latest = "is in alarm" if self.alarms[-1] else "is not in alarm"
        rises = counted(self._new_alarms().sum(), "rise", "separate rises")
        text = (
            f"The latest period, {self.series.labels[-1]}, {latest}. Of {judged}, {len(labels):,} "
            f"reached the limit ({listing(labels[::-1], 3)}), in {rises}"
        )
        if run_length is None:
            return text + "."
        return f"{text}; chance alone would give about {_rounded(len(self.path) / run_length)}."

    def _new_alarms(self) -> Bools:
        rise = np.concatenate([[0], np.cumsum(self.at_rest)[:-1]])
        positions = np.flatnonzero(self.alarms)
        new = np.zeros(len(self.alarms), dtype=bool)
        new[positions[np.diff(rise[positions], prepend=-1) > 0]] = True
        return new


def rank_against_peaks(
    counts: Floats, usual: UsualCounts, heights: Callable[[Floats], Floats], plan: MonteCarlo
) -> tuple[Floats, Floats, Floats]:
    """Return each period's height, its p-value among ordinary series' peaks, and those peaks."""
    observed = heights(counts[None])[0]
    peaks = plan.run(lambda streams: heights(usual.draw(streams)).max(axis=1), cost=8 * len(counts))
    return observed, pvalues_among(observed, peaks), peaks


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}"
