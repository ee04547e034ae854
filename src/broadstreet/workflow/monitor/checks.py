"""One disease on one day: its scan, or the chart of its totals."""

import datetime as dt
from collections.abc import Mapping
from concurrent.futures import CancelledError, Executor
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from broadstreet import temporal
from broadstreet._errors import InputError, counted
from broadstreet._types import Bools
from broadstreet.data.cases import Cases
from broadstreet.data.clock import day_number, to_date
from broadstreet.inference.jsonable import jsonable, public_fields
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_pvalue
from broadstreet.scan._result import ScanResult
from broadstreet.scan._run import run_scan
from broadstreet.scan._settings import Conventions, Settings
from broadstreet.temporal._chart_result import ChartResult
from broadstreet.workflow.monitor.caseload import Caseload, excess_of, placed
from broadstreet.workflow.monitor.config import Rule, in_keys
from broadstreet.workflow.monitor.signals import Excess

_NO_OUTBREAK = ("", "0", "n", "no", "false", "none", "na", "n/a", "-", "sporadic", "unknown")
_LIMITS_WINDOW = 28
_FEWEST_TO_STOP = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class Check:
    """What one method made of one disease on one day.

    Attributes:
        disease: The disease.
        source: 'scan', 'cusum' or 'historical_limits'.
        as_of: The day of the run.
        outcome: 'signal', 'quiet', 'failed', or 'missing' if a disease with an open signal is no
            longer in the file.
        message: The outcome in plain words.
        recent_cases: The cases in the last `max_duration` days that were analysed.
        pvalue: That of the scan's most likely cluster, whether or not it is a signal. The
            simulation stops once a signal is out of reach, so a large one is rough.
        warnings: Assumptions that these data strain.
        settings: The rule that was applied, with lengths of time in days.
    """

    disease: str
    source: str
    as_of: str
    outcome: Literal["signal", "quiet", "failed", "missing"]
    message: str
    recent_cases: int | None = None
    pvalue: float | None = None
    warnings: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)
    _found: tuple[Excess, ...] = field(default=(), repr=False)
    _result: Result | None = field(default=None, repr=False)  # for figures, if there is a signal


@dataclass(frozen=True)
class Job:
    day: dt.date
    disease: str
    source: str
    rule: Rule

    @property
    def last(self) -> int:
        """The last day analysed."""
        return day_number(self.day) - self.rule.lag

    @property
    def recent(self) -> int:
        """The first day that a cluster may include. Earlier days are its baseline."""
        return self.last - self.rule.max_duration + 1

    def check(self, outcome: Any, message: str, **more: Any) -> Check:
        settings = public_fields(self.rule) | {"replicates": self.rule.simulations}
        return Check(
            disease=self.disease,
            source=self.source,
            as_of=self.day.isoformat(),
            outcome=outcome,
            message=message,
            settings=jsonable(settings),
            **more,
        )


def run_check(job: Job, caseload: Caseload, workers: int, executor: Executor | None) -> Check:
    """Whatever goes wrong with one disease is its outcome, so that the others go on."""
    try:
        if job.source == "scan":
            return _scan(job, caseload, workers, executor)
        return _totals(job, caseload)
    except CancelledError:
        raise
    except InputError as error:
        return job.check("failed", in_keys(str(error)))
    except Exception as error:
        return job.check("failed", f"An unexpected {type(error).__name__}: {error}")


def _scan(job: Job, caseload: Caseload, workers: int, executor: Executor | None) -> Check:
    rule, cases = job.rule, caseload.by_disease[job.disease]
    first = max(job.last - rule.baseline + 1, caseload.first_day)
    wanted = (cases.times >= first) & (cases.times <= job.last) & ~_marked(job, cases)
    for start, end in rule.exclude:
        last = min(day_number(end), job.recent - 1)
        wanted &= (cases.times < day_number(start)) | (cases.times > last)
    is_recent = wanted & (cases.times >= job.recent)
    recent, lost = (
        int(cases.counts[is_recent & side].sum()) for side in (placed(cases), ~placed(cases))
    )
    warnings = []
    if lost > recent:
        warnings.append(f"Most recent cases ({lost:,} of {lost + recent:,}) have no place.")
    if recent < rule.min_cases:
        message = "Too few recent cases for a cluster." if recent + lost else "No recent cases."
        return job.check("quiet", message, recent_cases=recent, warnings=tuple(warnings))

    cases = cases.take(wanted & placed(cases))
    if rule.model == "permutation" and cases.counts[cases.times < job.recent].sum() < recent / 4:
        warnings.append(
            "Few cases are older than the longest cluster, so the scan has little to compare with "
            'and may miss an outbreak. Give more of the past, or set totals = "cusum".'
        )
    options = replace(_scan_settings(job, first), workers=workers, executor=executor)
    result = signalling(run_scan(cases, caseload.areas, options), rule.recurrence)
    used = result._scene.cases
    assert used is not None
    found = tuple(excess_of(c.to_dict(), used.take(c._case_positions)) for c in result.clusters)
    assert result.pvalue is not None
    message = f"The most likely cluster has p = {format_pvalue(result.pvalue)}."
    if found:
        message = f"{counted(len(found), 'cluster')} past the threshold."
    shared = caseload.areas.ledger.warnings if caseload.areas else ()
    return job.check(
        "signal" if found else "quiet",
        message,
        recent_cases=recent,
        pvalue=result.pvalue,
        warnings=(*warnings, *(in_keys(text) for text in result.warnings if text not in shared)),
        _found=found,
        _result=result if found else None,
    )


def _scan_settings(job: Job, first: int) -> Settings:
    rule, is_poisson = job.rule, job.rule.model == "poisson"
    # Once this many replicates match the best cluster, the rest cannot make it a signal.
    hopeless = max(_FEWEST_TO_STOP, (rule.simulations + 1) // rule.recurrence + 1)
    return Settings(
        kind="space_time",
        start=to_date(first),
        end=to_date(job.last),
        unit="day",
        prospective=True,
        model="poisson" if is_poisson else "permutation",
        # Fixing each day's total allows for seasons and weekdays, as the permutation model does.
        trend="stratified" if is_poisson else None,
        weekday=rule.weekday and not is_poisson,
        min_duration=f"{rule.min_duration}d",
        max_duration=f"{rule.max_duration}d",
        max_radius=rule.max_radius,
        max_share=rule.max_share,
        min_cases=rule.min_cases,
        adjust=rule.adjust or None,
        method="sequential",
        replicates=rule.simulations,
        seed=rule.seed,
        conventions=Conventions(stop_after=hopeless),
    )


def signalling(result: ScanResult, recurrence: int) -> ScanResult:
    """Keep the clusters that reach this recurrence interval.

    The Gumbel curve alone raises no signal: the exact Monte Carlo p-value must agree. Where few
    cases allow few distinct scores the curve does not fit, and the interval is 1/p.
    """
    clusters, scores = result.clusters, result._simulated
    assert scores is not None
    if len(np.unique(scores.round(6))) < min(len(scores), 1000) / 2:
        clusters = tuple(
            replace(c, gumbel_pvalue=None, recurrence_days=1 / c.pvalue) for c in clusters
        )
    least = recurrence * (1 - 1e-9)
    kept = (c for c in clusters if min(1 / c.pvalue, c.recurrence_days or 0) >= least)
    return replace(result, clusters=tuple(kept))


def _marked(job: Job, cases: Cases) -> Bools:
    """Return which rows of the baseline `exclude_column` puts in a past outbreak."""
    if job.rule.exclude_column is None:
        return np.zeros(len(cases), dtype=bool)
    entries = cases.column(job.rule.exclude_column).fillna("").str.casefold()
    return ~entries.isin(_NO_OUTBREAK).to_numpy(bool) & (cases.times < job.recent)


def _totals(job: Job, caseload: Caseload) -> Check:
    rule, cases = job.rule, caseload.by_disease[job.disease]
    first = max(job.last - 366 * rule.years - 4 * _LIMITS_WINDOW, caseload.first_day)
    cases = cases.take((cases.times >= first) & (cases.times <= job.last) & ~_marked(job, cases))
    recent = int(cases.counts[cases.times >= job.recent].sum())
    if not recent:
        return job.check("quiet", "No recent cases.", recent_cases=0)
    days = pd.date_range(to_date(first), to_date(job.last))
    counts = np.bincount((cases.times - first).astype(np.int64), cases.counts, len(days))
    chart, warnings = _chart(job, pd.Series(counts.astype(np.int64), days))
    table = chart.table
    if job.source == "cusum":
        length = int(np.argmin(np.r_[table["path"].to_numpy()[::-1] > 0, False]))
        expected = float(table["expected"].to_numpy()[len(table) - length :].sum())
    else:
        length, expected = _LIMITS_WINDOW, float(table["expected"].iloc[-1])
    members = cases.take(cases.times > job.last - length)
    observed = int(members.counts.sum())
    common = {"recent_cases": recent, "warnings": (*warnings, *map(in_keys, chart.warnings))}
    if not chart.latest_alarm or observed < rule.min_cases:
        return job.check("quiet", "The totals are within their limit.", **common)
    rise = {
        "locations": [],
        "start": to_date(job.last - length + 1),
        "end": to_date(job.last),
        "direction": "high",
        "observed": observed,
        "expected": expected,
        "relative_risk": observed / expected if expected else None,
    }
    found = (excess_of(jsonable(rise), members),)
    return job.check(
        "signal", "The totals are past their limit.", **common, _found=found, _result=chart
    )


def _chart(job: Job, series: "pd.Series[Any]") -> tuple[ChartResult, list[str]]:
    rule, first = job.rule, series.index[0].date()
    stretches = ((max(a, first), min(b, to_date(job.recent - 1))) for a, b in rule.exclude)
    exclude = [f"{start}..{end}" for start, end in stretches if start <= end]
    is_cusum = job.source == "cusum"
    needed = 2 * _LIMITS_WINDOW + (1 if is_cusum else 366)
    if len(series) < needed:
        raise InputError(
            f'totals = "{job.source}" needs {needed} days of cases, and the file has '
            f"{len(series)}. Export more of the past."
        )
    if is_cusum:
        options: dict[str, Any] = {"replicates": 1, "seed": rule.seed, "workers": 1}
        return temporal.cusum(series, run_length=rule.recurrence, exclude=exclude, **options), []
    years = min(rule.years, (len(series) - 2 * _LIMITS_WINDOW) // 366)
    chart = temporal.historical_limits(
        series, years=years, window=_LIMITS_WINDOW, run_length=rule.recurrence, exclude=exclude
    )
    short = f"The file allows {counted(years, 'earlier year')} for the limits, not {rule.years}."
    return chart, [short] * (years < rule.years)
